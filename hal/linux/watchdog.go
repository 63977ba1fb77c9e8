package linux

import (
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

// Systemd speaks the protocol of sd_notify(3). It implements hal.Watchdog, and
// does nothing in a process that systemd does not supervise.
type Systemd struct{}

// Ready implements hal.Watchdog.
func (Systemd) Ready() { notify("READY=1") }

// Feed implements hal.Watchdog.
func (Systemd) Feed() { notify("WATCHDOG=1") }

// Timeout implements hal.Watchdog.
func (Systemd) Timeout() time.Duration {
	if pid := os.Getenv("WATCHDOG_PID"); pid != "" && pid != strconv.Itoa(os.Getpid()) {
		return 0
	}
	microseconds, err := strconv.ParseInt(os.Getenv("WATCHDOG_USEC"), 10, 64)
	if err != nil {
		return 0
	}
	return time.Duration(microseconds) * time.Microsecond
}

// notify has nobody to report a failure to: the supervisor sees it as silence.
func notify(state string) {
	path := os.Getenv("NOTIFY_SOCKET")
	if path == "" {
		return
	}
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	_ = unix.Sendto(fd, []byte(state), unix.MSG_DONTWAIT, &unix.SockaddrUnix{Name: path})
}
