package runner

import (
	"sync"
	"time"

	"github.com/ecall/ecall/internal/pins"
)

// wave is what the airbag controller puts on the crash wire. With no period it is steady.
type wave struct {
	pins.PWM
	active bool
}

// crashWire plays waves. Their edges are timers and not appointments, for which a
// run would wait without end.
type crashWire struct {
	drive func(active bool)

	mu    sync.Mutex
	usual wave // outside a crash
	plays int  // tells the edges of the present wave from those of earlier ones
}

// show plays a wave from now on.
func (c *crashWire) show(usual wave) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.usual = usual
	c.play(usual)
}

// crash plays a pattern, or else an active level, until end is called.
func (c *crashWire) crash(pattern pins.PWM) (end func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.play(wave{pattern, true})
	return c.unlessReplaced(func() { c.play(c.usual) })
}

func (c *crashWire) play(v wave) {
	c.plays++
	c.phase(v, v.active || v.Period > 0, v.Period*time.Duration(v.Duty)/100)
}

func (c *crashWire) phase(v wave, active bool, length time.Duration) {
	if c.drive(active); v.Period > 0 {
		time.AfterFunc(length, c.unlessReplaced(func() { c.phase(v, !active, v.Period-length) }))
	}
}

// unlessReplaced returns a function that runs next if the present wave is still playing.
func (c *crashWire) unlessReplaced(next func()) func() {
	play := c.plays
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.plays == play {
			next()
		}
	}
}
