package modem

import (
	"fmt"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
)

// audioPlan is how a dialect switches one audio route.
type audioPlan struct {
	route      AudioRoute
	writeBlock int

	beforeCall bool          // start comes before dialling or answering
	settle     time.Duration // otherwise, this long after the answer

	start, stop      string   // empty if the route is always on
	prepare, restore []string // before start and after stop; they may be refused
	isOn             string   // the name of a setting that is 1 while the route is on
	flow             string   // the name of a line whose 0 and 1 pause and resume the uplink

	narrow     string // asks for 8 kHz, before the call
	isWideband func(read func(name string) at.Fields, onLTE bool) bool
}

// A route that is refused is tried quickly at first, as the call may be too new for it,
// and then slowly for as long as the call lasts.
const (
	audioTriesUntilFailed = 3
	quickAudioTries       = 50
	quickAudioRetry       = 200 * time.Millisecond
	slowAudioRetry        = 2 * time.Second
)

// audioSwitch routes a call's sound to the host.
type audioSwitch struct {
	port   *commandPort
	module *module
	radio  *radioControl
	emit   func(Event)

	on      bool // start was accepted
	touched bool // stop is needed
	paused  bool
}

func (a *audioSwitch) plan() audioPlan { return a.module.dialect.audio(a.module.config.Audio) }

// restart forgets the state of the route, which an earlier session may have left on.
func (a *audioSwitch) restart(inCall bool) {
	a.on, a.touched = false, inCall || len(a.plan().restore) > 0
	a.port.soon(taskAudio)
}

// prepare comes just before dialling or answering. A refusal does not stop the call;
// connect tries again.
func (a *audioSwitch) prepare() {
	plan := a.plan()
	if plan.start != "" && (a.touched || plan.beforeCall) {
		a.port.try(plan.stop)
		a.on = false
	}
	if plan.narrow != "" {
		a.port.try(plan.narrow)
	}
	if plan.beforeCall {
		_ = a.start(plan)
	}
}

func (a *audioSwitch) start(plan audioPlan) error {
	if a.on || plan.start == "" {
		a.on = true
		return nil
	}
	a.touched = true
	a.port.try(plan.prepare...)
	err := a.port.set(plan.start)
	if refusalOf(err) != nil && a.read(plan.isOn).Int(0) == 1 {
		err = nil // since an earlier session
	}
	a.on = err == nil
	return err
}

func (a *audioSwitch) read(name string) at.Fields {
	f, _ := a.port.query("AT"+name+"?", name)
	return f
}

// connect switches the route on for a connected call.
func (a *audioSwitch) connect(c *call) {
	if c.hasAudio && a.on {
		return
	}
	plan, rate := a.plan(), 8000
	err := a.start(plan)
	if err == nil && plan.isWideband != nil && plan.isWideband(a.read, a.radio.isOnLTE()) {
		rate = 16000
	}
	switch {
	case a.port.halted() || c.ended:
	case err != nil:
		a.retry(c, fmt.Errorf("%s: %w", plan.start, err))
	case c.hasAudio:
		a.setPaused(c, false) // the line that ends a pause may have been lost with the port
	default:
		c.hasAudio, a.paused = true, false
		a.emit(AudioReady{c.id, plan.route, rate, plan.writeBlock})
	}
}

func (a *audioSwitch) retry(c *call, err error) {
	if c.audioTries++; c.audioTries == audioTriesUntilFailed {
		a.emit(AudioFailed{c.id, err})
	}
	if c.audioTries < quickAudioTries {
		a.port.after(quickAudioRetry, taskAudio)
	} else {
		a.port.after(slowAudioRetry, taskAudio)
	}
}

// disconnect switches the route off after the last call.
func (a *audioSwitch) disconnect() {
	if plan := a.plan(); a.touched && plan.stop != "" {
		a.on = false
		a.port.try(plan.stop)
		a.port.try(plan.restore...)
		a.touched = a.port.halted()
	}
}

// note takes the module's flow control. c may be nil.
func (a *audioSwitch) note(line at.Line, c *call) bool {
	if flow := a.plan().flow; flow == "" || line.Name != flow {
		return false
	}
	a.setPaused(c, line.Fields().Int(0) == 0)
	return true
}

func (a *audioSwitch) setPaused(c *call, paused bool) {
	if c != nil && c.hasAudio && paused != a.paused {
		a.paused = paused
		a.emit(AudioFlow{c.id, paused})
	}
}
