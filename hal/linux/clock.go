package linux

import (
	"os"
	"strings"
	"time"
)

// Clock reads the kernel's clocks. It implements hal.Clock.
type Clock struct{}

// Wall implements hal.Clock.
func (Clock) Wall() time.Time { return time.Now().UTC() }

// Uptime implements hal.Clock. It includes time spent suspended.
func (Clock) Uptime() (string, time.Duration) {
	boot, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return "", 0
	}
	uptime, err := os.ReadFile("/proc/uptime")
	if err != nil {
		return "", 0
	}
	seconds, _, _ := strings.Cut(string(uptime), " ")
	elapsed, err := time.ParseDuration(seconds + "s")
	if err != nil {
		return "", 0
	}
	return strings.TrimSpace(string(boot)), elapsed
}
