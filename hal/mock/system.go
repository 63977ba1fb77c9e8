package mock

import (
	"strconv"
	"sync"
	"time"
)

// Clock is a machine's clocks. It implements hal.Clock.
type Clock struct {
	mu     sync.Mutex
	boots  int
	booted time.Time
	wall   time.Time // at the moment of booting
}

// NewClock returns the clock of a machine that boots now, with its date set to wall.
func NewClock(wall time.Time) *Clock {
	c := new(Clock)
	c.Reboot(wall)
	return c
}

// Reboot starts a new boot. A machine without a real-time clock wakes up in 1970.
func (c *Clock) Reboot(wall time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.boots++
	c.booted, c.wall = time.Now(), wall
}

// Set makes the date jump.
func (c *Clock) Set(wall time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.wall = wall.Add(-time.Since(c.booted))
}

// Wall implements hal.Clock.
func (c *Clock) Wall() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.wall.Add(time.Since(c.booted))
}

// Uptime implements hal.Clock.
func (c *Clock) Uptime() (string, time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return "boot-" + strconv.Itoa(c.boots), time.Since(c.booted)
}

// Watchdog notes whether it was kept fed. It implements hal.Watchdog.
type Watchdog struct {
	Limit time.Duration // what Timeout returns

	mu      sync.Mutex
	lastFed time.Time // zero until Ready
	starved bool
}

// Ready implements hal.Watchdog.
func (w *Watchdog) Ready() { w.Feed() }

// Timeout implements hal.Watchdog.
func (w *Watchdog) Timeout() time.Duration { return w.Limit }

// Feed implements hal.Watchdog.
func (w *Watchdog) Feed() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.starved, w.lastFed = w.overdue(), time.Now()
}

// Expired reports whether the supervisor would have restarted the unit by now.
func (w *Watchdog) Expired() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.overdue()
}

func (w *Watchdog) overdue() bool {
	return w.starved || (w.Limit > 0 && !w.lastFed.IsZero() && time.Since(w.lastFed) > w.Limit)
}
