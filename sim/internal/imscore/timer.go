package imscore

import "time"

// The SIP timers of a P-CSCF towards a UE (TS 24.229 table 7.7.1).
const (
	t1      = 2 * time.Second
	t2      = 16 * time.Second
	timeout = 64 * t1
)

// timer runs a function under the core's lock, and never once it is stopped.
type timer struct {
	pending *time.Timer
	stopped bool
}

func (t *timer) stop() {
	if t != nil {
		t.stopped = true
		t.pending.Stop()
	}
}

func (c *Core) after(d time.Duration, f func()) *timer {
	t := new(timer)
	c.arm(t, d, f)
	return t
}

func (c *Core) arm(t *timer, d time.Duration, f func()) {
	t.pending = time.AfterFunc(d, func() {
		c.locked(func() {
			if !t.stopped {
				f()
			}
		})
	})
}

// repeat calls resend after t1 and then at doubling gaps of at most ceiling,
// and giveUp after the timeout.
func (c *Core) repeat(ceiling time.Duration, resend, giveUp func()) *timer {
	t := new(timer)
	var wait func(gap, left time.Duration)
	wait = func(gap, left time.Duration) {
		if gap >= left {
			c.arm(t, left, giveUp)
			return
		}
		c.arm(t, gap, func() {
			resend()
			wait(min(2*gap, ceiling), left-gap)
		})
	}
	wait(t1, timeout)
	return t
}
