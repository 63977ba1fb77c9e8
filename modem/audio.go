package modem

import (
	"fmt"
	"time"
)

// audioPlan is how a dialect switches one audio route.
type audioPlan struct {
	route      AudioRoute
	writeBlock int

	beforeCall bool          // start comes before dialling or answering
	settle     time.Duration // otherwise, this long after the answer

	start, stop      string   // empty if the route is always on
	prepare, restore []string // before start and after stop; they may be refused
	// The names of settings that are 1 when the route is on, and when it runs at 16 kHz.
	isOn, isWideband string
}

type audioState struct {
	on      bool // start was accepted
	touched bool // stop is needed
}

// A route that is refused is tried quickly a few times, as the call may be too
// new for it, and then slowly for as long as the call lasts.
const (
	quickAudioTries = 3
	quickAudioRetry = 200 * time.Millisecond
	slowAudioRetry  = 2 * time.Second
)

func (d *driver) audioPlan() audioPlan { return d.dialect.audio(d.config.Audio) }

// prepareAudio comes just before dialling or answering. A refusal does not stop
// the call; driveAudio tries again.
func (d *driver) prepareAudio() {
	d.reconsiderDialect()
	plan := d.audioPlan()
	if plan.start != "" && (d.audio.touched || plan.beforeCall) {
		d.try(plan.stop)
		d.audio.on = false
	}
	if plan.beforeCall {
		_ = d.startAudio(plan)
	}
}

func (d *driver) startAudio(plan audioPlan) error {
	if d.audio.on || plan.start == "" {
		return nil
	}
	d.audio.touched = true
	d.try(plan.prepare...)
	err := d.set(plan.start)
	if refusalOf(err) != nil && d.settingIsOne(plan.isOn) {
		err = nil // since before the unit restarted
	}
	d.audio.on = err == nil
	return err
}

func (d *driver) settingIsOne(name string) bool {
	if name == "" {
		return false
	}
	f, _ := d.query("AT"+name+"?", name)
	return f.Int(0) == 1
}

// driveAudio switches the route on for a connected call, and off after it.
func (d *driver) driveAudio() {
	plan, c := d.audioPlan(), d.call
	switch {
	case c != nil && c.connected && !c.hasAudio:
		d.routeAudio(c, plan)
	case c == nil && d.line.stranger == nil && d.audio.touched && plan.stop != "":
		d.audio.on = false
		d.try(plan.stop)
		d.try(plan.restore...)
		d.audio.touched = d.halted()
	}
}

func (d *driver) routeAudio(c *call, plan audioPlan) {
	rate := 8000
	if d.settingIsOne(plan.isWideband) {
		rate = 16000
	}
	err := d.startAudio(plan)
	if d.halted() || d.call != c {
		return
	}
	if err == nil {
		c.hasAudio = true
		d.emit(AudioReady{c.id, plan.route, rate, plan.writeBlock})
		return
	}
	c.audioTries++
	if c.audioTries < quickAudioTries {
		d.after(quickAudioRetry, taskAudio)
		return
	}
	if c.audioTries == quickAudioTries {
		d.emit(AudioFailed{c.id, fmt.Errorf("%s: %w", plan.start, err)})
	}
	d.after(slowAudioRetry, taskAudio)
}
