package pins

import (
	"context"
	"fmt"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
)

const (
	forever time.Duration = -1 // as gpio.PinIn takes it
	// pullTime lets a pull resistor charge the wire before it is first read.
	pullTime  = 10 * time.Millisecond
	haltRetry = 10 * time.Millisecond
)

// input is an open pin behind its glitch filter. Once it has failed or ctx has
// ended, err is set and no wait succeeds.
type input struct {
	wire
	ctx    context.Context
	pin    gpio.PinIn
	filter time.Duration
	health *health
	err    error
}

// watch runs an input until ctx ends, and opens it again when it fails.
func (p *Panel) watch(ctx context.Context, pins hal.Pins, w wire) {
	follow, filter := p.followButton, p.config.Debounce
	switch w.role {
	case CrashLine:
		follow, filter = (&crashDetector{config: p.config, report: p.report}).follow, p.config.CrashFilter
	case Ignition:
		follow = p.ignitionFollower()
	}
	health := &health{role: w.role, report: p.report}
	for {
		in := &input{wire: w, ctx: ctx, filter: filter, health: health}
		err := survive(func() error { return in.run(pins, follow) })
		if ctx.Err() != nil {
			return
		}
		health.set(err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(retryDelay):
		}
	}
}

func openInput(pins hal.Pins, w wire) (gpio.PinIn, error) {
	pin, err := pins.Input(w.Name)
	if err != nil {
		return nil, err
	}
	if err := pin.In(w.pull(), gpio.BothEdges); err != nil {
		return nil, fmt.Errorf("pin %s: %w", w.Name, err)
	}
	return pin, nil
}

// run opens the pin and lets follow read it for as long as it works.
func (in *input) run(pins hal.Pins, follow func(*input)) (err error) {
	if in.pin, err = openInput(pins, in.wire); err != nil {
		return err
	}
	done := make(chan struct{})
	defer close(done)
	defer context.AfterFunc(in.ctx, func() { in.haltUntil(done) })()
	time.Sleep(pullTime)
	follow(in)
	return in.err
}

// haltUntil insists, because Halt does not reach a wait that is about to begin.
func (in *input) haltUntil(done <-chan struct{}) {
	for range closeTimeout / haltRetry {
		_ = survive(in.pin.Halt)
		select {
		case <-done:
			return
		case <-time.After(haltRetry):
		}
	}
}

// level waits for the line to be steady and returns whether it is active.
func (in *input) level() (active, ok bool) {
	for in.err == nil {
		if active = in.active(); in.stays(active) {
			return active, true
		}
	}
	return false, false
}

// becomes reports whether the line settles as wanted within the limit.
func (in *input) becomes(active bool, limit time.Duration) bool {
	for start := time.Now(); in.err == nil; {
		left := limit - time.Since(start)
		switch {
		case in.active() == active:
			if in.stays(active) {
				return true
			}
		case limit == forever:
			in.edge(forever)
		case left > 0:
			in.edge(left)
		default:
			return false
		}
	}
	return false
}

// heldFor reports whether a line that is active stays so for the time given.
func (in *input) heldFor(d time.Duration) bool {
	return !in.becomes(false, max(d, 0)) && in.err == nil
}

// released waits for the line to turn inactive, and reports it stuck meanwhile if
// that takes longer than the limit.
func (in *input) released(limit time.Duration) bool {
	if in.heldFor(limit) {
		in.health.set(fmt.Errorf("pin %s is stuck active", in.Name))
		in.becomes(false, forever)
	}
	if in.err == nil {
		in.health.set(nil)
	}
	return in.err == nil
}

func (in *input) active() bool { return in.pin.Read() == in.wire.level(true) }

// stays reports whether the line keeps its state for the whole filter time.
func (in *input) stays(active bool) bool {
	return !in.edge(in.filter) && in.err == nil && in.active() == active
}

// edge waits for one. Drivers have no other way to say that they have failed than
// to give up early, and then read Low, which must never be taken for a crash.
func (in *input) edge(limit time.Duration) bool {
	start := time.Now()
	found := in.ctx.Err() == nil && in.pin.WaitForEdge(limit)
	if in.err = in.ctx.Err(); in.err == nil && !found && (limit == forever || time.Since(start) < limit/2) {
		in.err = fmt.Errorf("pin %s can no longer be watched", in.Name)
	}
	return found
}
