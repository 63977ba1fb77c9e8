package pins

import (
	"context"
	"fmt"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
)

// pullTime lets a pull resistor charge the wire before its level is believed.
const pullTime = 10 * time.Millisecond

// A decoder gives meaning to the levels of one input. It reads no clock: every
// time is the driver's stamp, so it decides the same however late it runs.
type decoder interface {
	// begin gives the first level that lasts after the pin has been opened, or edges have been lost.
	begin(active bool, at time.Time)
	// change gives an edge that has passed the glitch filter.
	change(active bool, at time.Time)
	// advance says that the level has lasted until now. It returns what is wrong
	// with the signal, if anything.
	advance(now *instant) error
}

// instant is the present for a decoder, and collects when it wants to run next.
type instant struct {
	time.Time
	wake time.Time
}

func newInstant(now time.Time) *instant { return &instant{now, now.Add(checkInterval)} }

// reached reports whether a deadline has come. If not, it asks to be woken then.
func (i *instant) reached(deadline time.Time) bool {
	if !i.Before(deadline) {
		return true
	}
	if deadline.Before(i.wake) {
		i.wake = deadline
	}
	return false
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// input feeds a decoder from a pin.
type input struct {
	wire
	filter  time.Duration
	decoder decoder
	health  health
	// opened is called after each try to open the pin, and may hold the decoder back.
	opened func()
	failed func() // optional: called each time that the pin itself fails
}

// run works until ctx ends, and opens the pin again when it fails.
func (in *input) run(ctx context.Context, pins hal.Pins) {
	for {
		err := survive(func() error { return in.follow(ctx, pins) })
		if ctx.Err() != nil {
			return
		}
		in.health.set(err)
		if in.failed != nil {
			in.failed()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(in.health.retryDelay()):
		}
	}
}

// follow reads the pin for as long as it works.
func (in *input) follow(ctx context.Context, pins hal.Pins) error {
	pin, err := openInput(pins, in.wire)
	in.opened()
	if err != nil {
		return err
	}
	defer pin.Close()
	err = decode(ctx, pin, &glitchFilter{wire: in.wire, length: in.filter, decoder: in.decoder}, in.health.set)
	return fmt.Errorf("pin %s: %w", in.Name, err)
}

func openInput(pins hal.Pins, w wire) (pin hal.TimedPin, err error) {
	err = survive(func() error {
		found, err := pins.Input(w.Name)
		if err != nil {
			return err
		}
		if pin, _ = found.(hal.TimedPin); pin == nil {
			return fmt.Errorf("pin %s: its driver does not time edges", w.Name)
		}
		if err := pin.In(w.pull(), gpio.BothEdges); err != nil {
			return fmt.Errorf("pin %s: %w", w.Name, err)
		}
		return nil
	})
	return pin, err
}

// decode passes a pin's samples through a filter until the pin fails or ctx ends.
// After each it tells judged what is wrong with the signal, if anything.
func decode(ctx context.Context, pin hal.TimedPin, filter *glitchFilter, judged func(error)) error {
	sample, err := pin.Next(ctx, 0)
	first := hal.PinSample{Level: sample.Level, Time: sample.Time.Add(pullTime)}
	for err == nil && sample.Time.Before(first.Time) {
		first.Level = sample.Level
		sample, err = pin.Next(ctx, first.Time.Sub(sample.Time))
	}
	if err == nil {
		filter.begin(first)
	}
	for err == nil {
		wait, fault := filter.take(sample)
		judged(fault)
		// After a stall the sample is old, and part of the wait has passed.
		sample, err = pin.Next(ctx, min(wait, time.Until(sample.Time.Add(wait))))
	}
	return err
}
