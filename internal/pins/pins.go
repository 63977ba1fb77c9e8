// Package pins is the unit's wiring: the SOS button, crash wire and ignition come
// in as events, and the lamps, radio mute and modem's keys go out.
//
// Each pin has a goroutine. An input's time-stamped edges pass a glitch filter to
// a decoder; an output plays the pattern last ordered. A pin that fails is reported
// and tried again, and the others carry on.
package pins

import (
	"context"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// driverTimeout bounds the wait for a pin whose driver has hung.
const driverTimeout = time.Second

// Event is a report from a Panel.
type Event struct {
	Kind Kind
	Role Role
	// AtStartup marks a Crash or ignition state that was there from the start. A
	// latched crash wire may be telling of the crash before a restart.
	AtStartup bool
	Err       error // of a Fault
}

// Kind says what an Event reports.
type Kind string

// The kinds of Event. The first state of a wired ignition, or its Fault, comes before
// any SOS or Crash. A Fault is repeated only when its cause changes.
const (
	SOS    Kind = "sos"
	Cancel Kind = "cancel"
	Crash  Kind = "crash"
	// CrashReleased says that the crash wire is at rest: once after start-up, and
	// once after each signal.
	CrashReleased Kind = "crash_released"
	IgnitionOn    Kind = "ignition_on"
	IgnitionOff   Kind = "ignition_off"
	Fault         Kind = "fault"
	Recovered     Kind = "recovered"
)

// Panel runs the pins. Its methods may be called from any goroutine, do nothing
// for a pin that is not wired and, but for Close, never block.
type Panel struct {
	config  Config
	report  func(Event)
	outputs map[Role]*output
	stop    context.CancelFunc
	running sync.WaitGroup

	arming           arming
	ignitionReported func() // lets the other inputs speak

	mu               sync.Mutex
	status           Status
	faulty           bool
	lampCheck        *time.Timer // while one is under way
	cancellableSince time.Time   // zero if the call is not
}

// Open starts the pins, with every output inactive. When it returns, the inputs
// that can be had are queueing their edges. report is called from their goroutines
// and must not block.
func Open(pins hal.Pins, config Config, report func(Event)) *Panel {
	ctx, stop := context.WithCancel(context.Background())
	config = config.withDefaults()
	p := &Panel{config: config, report: report, outputs: map[Role]*output{}, stop: stop, arming: arming{config: config, report: report}}
	ignitionPending, ignitionReported := context.WithTimeout(ctx, driverTimeout)
	p.ignitionReported = ignitionReported

	var inputs []*input
	for _, w := range config.wires() {
		if w.isInput {
			inputs = append(inputs, p.newInput(w))
		} else {
			p.outputs[w.role] = newOutput(pins, w, report)
		}
	}
	if config.Ignition.Name == "" {
		ignitionReported()
		p.checkLamps()
	}
	for _, o := range p.outputs {
		p.running.Go(func() { o.run(ctx) })
	}
	var opening sync.WaitGroup
	for _, in := range inputs {
		opening.Add(1)
		in.opened = sync.OnceFunc(func() {
			opening.Done()
			if in.role != Ignition {
				<-ignitionPending.Done()
			}
		})
		p.running.Go(func() { in.run(ctx, pins) })
	}
	waitForDrivers(&opening)
	return p
}

func (p *Panel) newInput(w wire) *input {
	in := &input{wire: w, filter: p.config.Debounce, health: health{role: w.role, report: p.report}}
	switch w.role {
	case CrashLine:
		in.decoder, in.filter = newCrashDecoder(p.config, &p.arming, p.report), p.config.CrashFilter
	case Ignition:
		in.decoder = &ignitionWire{panel: p}
		in.failed = func() {
			p.arming.loseIgnition()
			p.ignitionReported()
		}
	default:
		in.decoder = &button{panel: p}
	}
	return in
}

func waitForDrivers(group *sync.WaitGroup) {
	done := make(chan struct{})
	go func() {
		group.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(driverTimeout):
	}
}

// SetIgnition gives the ignition's state where no pin does, as from a vehicle bus.
// Once its source has failed, say that it is on.
func (p *Panel) SetIgnition(on bool) {
	if p.config.Ignition.Name == "" {
		p.arming.setIgnition(on, time.Now())
	}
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

func (p *Panel) inCancelWindow(pressed time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !p.cancellableSince.IsZero() && !pressed.Before(p.cancellableSince) && pressed.Sub(p.cancellableSince) < p.config.CancelWindow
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
	waitForDrivers(&p.running)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lampCheck != nil {
		p.lampCheck.Stop()
	}
}
