// Package pins is the unit's wiring: the SOS button, crash line and ignition come
// in as events, and the lamps, radio mute and modem's keys go out.
//
// Each pin has a goroutine that sleeps until an edge or an order. A pin that
// fails is reported and tried again, and the others carry on.
package pins

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	retryDelay = 5 * time.Second
	// closeTimeout bounds the wait for a pin whose driver has hung.
	closeTimeout = time.Second
)

// Event is a report from a Panel.
type Event struct {
	Kind Kind
	Role Role
	// AtStartup marks a Crash or ignition state that was there from the start. A
	// latched crash line may be telling of the crash before a restart.
	AtStartup bool
	Err       error // of a Fault
}

// Kind says what an Event reports.
type Kind string

// The kinds of Event. A Fault is not repeated before the pin has Recovered.
const (
	SOS         Kind = "sos"
	Cancel      Kind = "cancel"
	Crash       Kind = "crash"
	IgnitionOn  Kind = "ignition_on"
	IgnitionOff Kind = "ignition_off"
	Fault       Kind = "fault"
	Recovered   Kind = "recovered"
)

// Panel runs the pins. Its methods may be called from any goroutine, do nothing
// for a pin that is not wired and, but for Close, never block.
type Panel struct {
	config  Config
	report  func(Event)
	outputs map[Role]*output
	stop    context.CancelFunc
	running sync.WaitGroup

	mu               sync.Mutex
	status           Status
	faulty           bool
	lampCheck        *time.Timer // while one is under way
	cancellableSince time.Time   // zero if the call is not
}

// Open starts the pins of a valid config, with every output inactive. report is
// called from their goroutines and must not block.
func Open(pins hal.Pins, config Config, report func(Event)) *Panel {
	ctx, stop := context.WithCancel(context.Background())
	p := &Panel{config: config.withDefaults(), report: report, outputs: map[Role]*output{}, stop: stop}
	wires := config.wires()
	for _, w := range wires {
		if !w.isInput {
			p.outputs[w.role] = newOutput(pins, w, report)
		}
	}
	if config.Ignition.Name == "" {
		p.checkLamps()
	}
	for _, w := range wires {
		if w.isInput {
			p.running.Go(func() { p.watch(ctx, pins, w) })
		} else {
			p.running.Go(func() { p.outputs[w.role].run(ctx) })
		}
	}
	return p
}

// SetCancellable says whether the occupants may cancel the call. A press of the
// button then means Cancel, if it begins within the cancel window.
func (p *Panel) SetCancellable(on bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !on {
		p.cancellableSince = time.Time{}
	} else if p.cancellableSince.IsZero() {
		p.cancellableSince = time.Now()
	}
}

func (p *Panel) inCancelWindow() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !p.cancellableSince.IsZero() && time.Since(p.cancellableSince) < p.config.CancelWindow
}

// MuteRadio silences the vehicle's other sound, or lets it play again.
func (p *Panel) MuteRadio(on bool) { p.outputs[RadioMute].play(steady(on)) }

// PulseModemPower presses the modem's power key, and reports whether it is wired.
func (p *Panel) PulseModemPower() bool { return p.outputs[ModemPower].pulse(p.config.ModemPowerPulse) }

// PulseModemReset pulses the modem's reset line, and reports whether it is wired.
func (p *Panel) PulseModemReset() bool { return p.outputs[ModemReset].pulse(p.config.ModemResetPulse) }

// Close stops watching, and leaves every output inactive.
func (p *Panel) Close() {
	p.stop()
	done := make(chan struct{})
	go func() {
		p.running.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(closeTimeout):
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lampCheck != nil {
		p.lampCheck.Stop()
	}
}

// Check returns a Fault for each pin that cannot be had, and for a button or
// crash line that is active, as a wrong polarity makes it. It drives no output.
func Check(pins hal.Pins, config Config) []Event {
	var faults []Event
	for _, w := range config.wires() {
		if err := survive(func() error { return check(pins, w) }); err != nil {
			faults = append(faults, Event{Kind: Fault, Role: w.role, Err: err})
		}
	}
	return faults
}

func check(pins hal.Pins, w wire) error {
	if !w.isInput {
		_, err := pins.Output(w.Name)
		return err
	}
	pin, err := openInput(pins, w)
	if err != nil {
		return err
	}
	time.Sleep(pullTime)
	if w.role != Ignition && pin.Read() == w.level(true) {
		return fmt.Errorf("pin %s is active now: check its wiring and polarity", w.Name)
	}
	return nil
}

// health reports a pin's changes between working and faulty.
type health struct {
	role   Role
	report func(Event)
	faulty bool
}

func (h *health) set(err error) {
	switch {
	case err != nil && !h.faulty:
		h.report(Event{Kind: Fault, Role: h.role, Err: err})
	case err == nil && h.faulty:
		h.report(Event{Kind: Recovered, Role: h.role})
	}
	h.faulty = err != nil
}

// survive turns a driver's panic into an error.
func survive(use func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the pin's driver panicked: %v", cause)
		}
	}()
	return use()
}
