package linux

import (
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

var bootID = sync.OnceValue(func() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // without /proc, boots have no name
	return strings.TrimSpace(string(id))
})

// Clock reads the kernel's clocks. It implements hal.Clock.
type Clock struct{}

// Wall implements hal.Clock.
func (Clock) Wall() time.Time { return time.Now().UTC() }

// Uptime implements hal.Clock.
func (Clock) Uptime() (string, time.Duration) {
	var uptime unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) // every kernel that Go runs on has it
	return bootID(), time.Duration(uptime.Nano())
}
