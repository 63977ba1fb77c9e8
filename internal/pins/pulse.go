package pins

import (
	"fmt"
	"time"
)

// pulseDecoder reads a crash wire that is set to level or pulse. A level is a
// signal of one pulse.
type pulseDecoder struct {
	crashWire
	heartbeat heartbeat

	counted bool // the pulse that is on the wire
	suspect bool // that pulse, for it is no beat of a heartbeat
	jammed  bool // stuck, and not at rest since

	pulses                 int // of the signal
	signalBegan, signalEnd time.Time
}

func (d *pulseDecoder) begin(active bool, at time.Time) {
	first := d.since.IsZero()
	if first || active != d.active {
		d.change(active, at)
	}
	// One pulse cannot be the rest of a train that began before start-up.
	if first && !active && d.config.CrashPulses == 1 {
		d.rest()
	}
}

func (d *pulseDecoder) change(active bool, at time.Time) {
	switch length := at.Sub(d.since); {
	case active:
		if d.pulses == 0 {
			d.signalBegan = at
		}
		d.counted = false
		d.suspect = !d.heartbeat.pulseBegins(at, length, d.config.CrashGap)
	case d.active:
		d.heartbeat.pulseEnds(length)
		if d.suspect {
			d.signalEnd = at
		}
	default:
		d.signalEnd = at
	}
	d.active, d.since = active, at
}

func (d *pulseDecoder) advance(now *instant) error {
	if d.active {
		d.timePulse(now)
	} else {
		d.heartbeat.timeRest(now, d.since, d.config.CrashGap)
		if now.reached(d.signalEnd.Add(d.config.CrashGap)) {
			d.endSignal()
		}
	}
	switch {
	case d.jammed:
		return errStuck(d.config.CrashLine)
	case d.heartbeat.recognised:
		return fmt.Errorf(`pin %s carries a heartbeat or PWM, which needs signal = "pwm"`, d.config.CrashLine.Name)
	}
	return nil
}

func (d *pulseDecoder) timePulse(now *instant) {
	// A pulse that was found at start-up has not been through the filter.
	if !now.reached(d.since.Add(d.config.CrashFilter)) {
		return
	}
	if !d.counted {
		d.counted = true
		d.pulses++
	}
	d.suspect = d.suspect || now.reached(d.since.Add(d.heartbeat.beatLimit()))
	if d.suspect && d.pulses >= d.config.CrashPulses {
		d.crash(d.signalBegan)
	}
	d.jammed = d.jammed || d.stuck(now, d.since)
}

func (d *pulseDecoder) endSignal() {
	d.pulses, d.jammed = 0, false
	if !d.heartbeat.recognised {
		d.rest()
		return
	}
	// A heartbeat is no rest. The last beat may also be the first pulse of a train.
	d.reported, d.rested = false, true
	d.pulses, d.signalBegan = 1, d.since
}
