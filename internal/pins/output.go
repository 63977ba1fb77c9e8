package pins

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
)

const forever time.Duration = -1

// pattern is what an output does over time. The zero value is "inactive".
type pattern struct {
	phases []time.Duration // active, inactive, active...
	repeat bool
}

func steady(active bool) pattern {
	if active {
		return pattern{phases: []time.Duration{forever}}
	}
	return pattern{}
}

// at returns the state in a phase, and how long it lasts.
func (p pattern) at(phase int) (active bool, length time.Duration) {
	if p.repeat {
		phase %= len(p.phases)
	}
	if phase >= len(p.phases) {
		return false, forever
	}
	return phase%2 == 0, p.phases[phase]
}

// output plays patterns on a pin. A nil output is one that is not wired.
type output struct {
	wire
	pins   hal.Pins
	pin    gpio.PinOut
	health health
	orders chan pattern // holds the latest

	mu       sync.Mutex
	ordered  pattern
	pulseEnd time.Time
}

func newOutput(pins hal.Pins, w wire, report func(Event)) *output {
	return &output{wire: w, pins: pins, health: health{role: w.role, report: report}, orders: make(chan pattern, 1)}
}

// play begins a pattern, unless it is the one that is playing.
func (o *output) play(p pattern) {
	if o == nil {
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if !slices.Equal(p.phases, o.ordered.phases) {
		o.order(p)
	}
}

// pulse never lengthens a pulse that is under way: to a modem, a longer one may
// mean "switch off".
func (o *output) pulse(length time.Duration) (wired bool) {
	if o == nil {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if now := time.Now(); now.After(o.pulseEnd) {
		o.pulseEnd = now.Add(length)
		o.order(pattern{phases: []time.Duration{length}})
	}
	return true
}

// order needs mu, which makes sure of the room that it clears.
func (o *output) order(p pattern) {
	select {
	case <-o.orders:
	default:
	}
	o.ordered = p
	o.orders <- p
}

func (o *output) run(ctx context.Context) {
	defer func() {
		_ = o.drive(false)
		o.release()
	}()
	var playing pattern
	for phase := 0; ; {
		active, length := playing.at(phase)
		err := o.drive(active)
		o.health.set(err)
		var next, again <-chan time.Time
		switch {
		case length != forever:
			next = time.After(length)
		case err != nil:
			again = time.After(o.health.retryDelay())
		default:
			again = time.After(checkInterval)
		}
		select {
		case <-ctx.Done():
			return
		case playing = <-o.orders:
			phase = 0
		case <-next:
			phase++
		case <-again:
		}
	}
}

func (o *output) drive(active bool) error {
	err := survive(func() error {
		if o.pin == nil {
			pin, err := o.pins.Output(o.Name)
			if err != nil {
				return err
			}
			o.pin = pin
		}
		if err := o.pin.Out(o.level(active)); err != nil {
			return fmt.Errorf("pin %s: %w", o.Name, err)
		}
		return nil
	})
	if err != nil {
		o.release() // the chip may return as another device
	}
	return err
}

func (o *output) release() {
	if pin, ok := o.pin.(io.Closer); ok {
		_ = survive(pin.Close)
	}
	o.pin = nil
}
