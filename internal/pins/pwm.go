package pins

import (
	"fmt"
	"time"
)

// PWM is a pattern on the crash wire. The zero value is none.
type PWM struct {
	Period time.Duration
	Duty   int // per cent of the period that is active
}

func (p PWM) String() string {
	return fmt.Sprintf("a period of %v and a duty of %d %%", p.Period, p.Duty)
}

func (p PWM) phases() (active, inactive time.Duration) {
	active = p.Period / 100 * time.Duration(p.Duty)
	return active, p.Period - active
}

// matches judges a cycle by both phases: patterns may differ in their duty alone.
func (p PWM) matches(active, inactive time.Duration, tolerance int) bool {
	wantActive, wantInactive := p.phases()
	return p.Period > 0 && near(active, wantActive, tolerance) && near(inactive, wantInactive, tolerance)
}

// overlaps reports whether one cycle could match both patterns.
func (p PWM) overlaps(q PWM, tolerance int) bool {
	meet := func(a, b time.Duration) bool { return (a - b).Abs() <= (a+b)/100*time.Duration(tolerance) }
	pActive, pInactive := p.phases()
	qActive, qInactive := q.phases()
	return meet(pActive, qActive) && meet(pInactive, qInactive)
}

// pwmDecoder reads a crash wire on which one pattern means alive and another crash.
// A cycle is an active phase and the inactive one after it.
type pwmDecoder struct {
	crashWire

	opened  time.Time
	whole   bool          // the phase on the wire was seen to begin
	pulse   time.Duration // the last active phase, or zero if that was not seen whole
	goodEnd time.Time     // of the last cycle of either pattern

	cycles             int // of the crash pattern, in a row
	runBegan, crashEnd time.Time
}

func (d *pwmDecoder) begin(active bool, at time.Time) {
	d.active, d.since, d.whole, d.pulse, d.cycles = active, at, false, 0, 0
	d.opened = at
	if d.reported { // the pattern may have gone on unseen
		d.crashEnd = at
	}
}

func (d *pwmDecoder) change(active bool, at time.Time) {
	length := at.Sub(d.since)
	switch {
	case active:
		d.endCycle(length, at)
	case d.whole:
		d.pulse = length
	}
	d.active, d.since, d.whole = active, at, true
}

func (d *pwmDecoder) endCycle(inactive time.Duration, at time.Time) {
	c := d.config
	switch {
	case c.AlivePattern.matches(d.pulse, inactive, c.Tolerance):
		d.cycles, d.goodEnd = 0, at
		if !d.reported || !at.Before(d.crashEnd.Add(c.CrashGap)) {
			d.rest()
		}
	case c.CrashPattern.matches(d.pulse, inactive, c.Tolerance):
		began := d.since.Add(-d.pulse)
		if !began.Before(d.crashEnd.Add(c.CrashGap)) {
			d.reported, d.runBegan = false, began
		}
		d.goodEnd, d.crashEnd = at, at
		if d.cycles++; d.cycles >= c.CrashPulses {
			d.crash(d.runBegan)
		}
	default:
		d.cycles = 0
	}
}

func (d *pwmDecoder) advance(now *instant) error {
	c := d.config
	if !d.active {
		d.timeRest(now)
	}
	switch {
	case d.silent(now):
		return fmt.Errorf("pin %s shows neither its alive nor its crash pattern", c.CrashLine.Name)
	case d.reported && d.cycles > 0 && d.stuck(now, d.runBegan):
		return fmt.Errorf("pin %s keeps showing its crash pattern", c.CrashLine.Name)
	}
	return nil
}

func (d *pwmDecoder) timeRest(now *instant) {
	c := d.config
	pulse, pause := c.CrashPattern.phases()
	// No edge ends the last cycle of a burst. It counts once its pause is long enough.
	if d.cycles > 0 && d.cycles == c.CrashPulses-1 && near(d.pulse, pulse, c.Tolerance) && now.reached(d.since.Add(pause)) {
		d.crash(d.runBegan)
	}
	if now.reached(d.since.Add(max(c.CrashGap, 2*pause))) {
		d.cycles = 0
		d.rest()
		if c.AlivePattern.Period == 0 {
			d.goodEnd = now.Time // such a wire rests until a crash
		}
	}
}

// silent reports whether both patterns have been missing for too long.
func (d *pwmDecoder) silent(now *instant) bool {
	c := d.config
	on, since := d.arming.ignition()
	limit := max(c.Silence, 2*c.AlivePattern.Period, 2*c.CrashPattern.Period)
	if c.AlivePattern.Period == 0 {
		limit = max(limit, 2*c.CrashGap) // a rest is not known for one before the gap
	}
	return on && now.reached(latest(latest(d.opened, since).Add(c.StartGrace), d.goodEnd.Add(limit)))
}
