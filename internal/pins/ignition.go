package pins

import (
	"sync"
	"time"
)

// ignitionWire reports the ignition's first state and each change, also one that
// happened while the pin was out of order.
type ignitionWire struct {
	panel *Panel
	last  Kind
}

func (w *ignitionWire) begin(on bool, at time.Time) { w.change(on, at) }
func (w *ignitionWire) advance(*instant) error      { return nil }

func (w *ignitionWire) change(on bool, at time.Time) {
	kind := IgnitionOff
	if on {
		kind = IgnitionOn
	}
	if kind != w.last {
		if on {
			w.panel.checkLamps()
		}
		w.panel.report(Event{Kind: kind, Role: Ignition, AtStartup: w.last == ""})
		w.last = kind
	}
	w.panel.arming.setIgnition(on, at)
	w.panel.ignitionReported()
}

// arming decides by the ignition whether a crash signal counts. An ignition whose
// state is not known is taken to be on.
type arming struct {
	config Config
	report func(Event)

	mu    sync.Mutex
	off   bool
	since time.Time
	// ignored is the last crash that came while disarmed. Each pin is read on its
	// own, so the news that the ignition was on by then may still arrive.
	ignored   Event
	ignoredAt time.Time
}

func (a *arming) setIgnition(on bool, at time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.off == on {
		a.off, a.since = !on, at
	}
	if on && !at.After(a.ignoredAt) {
		a.ignoredAt = time.Time{}
		a.report(a.ignored)
	}
}

// loseIgnition arms from the last time that the failed pin can have been read.
func (a *arming) loseIgnition() { a.setIgnition(true, time.Now().Add(-checkInterval)) }

// ignition returns its state, and when that began. The time is zero if the
// ignition has never been off.
func (a *arming) ignition() (on bool, since time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return !a.off, a.since
}

// crash reports one if the unit was armed when its signal began.
func (a *arming) crash(began time.Time, atStartup bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	event := Event{Kind: Crash, Role: CrashLine, AtStartup: atStartup}
	if a.config.Armed == ArmedByIgnition && a.off && began.After(a.since.Add(a.config.ArmedHold)) {
		a.ignored, a.ignoredAt = event, began
		return
	}
	a.report(event)
}
