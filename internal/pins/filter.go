package pins

import (
	"cmp"
	"fmt"
	"time"

	"github.com/ecall/ecall/hal"
)

// glitchFilter passes on a level once it has lasted, with the time at which it began.
type glitchFilter struct {
	wire
	length  time.Duration
	decoder decoder

	now          time.Time
	raw, settled bool
	rawSince     time.Time
	known        bool // a level has lasted since the pin was opened, or edges were lost
	// The glitches since the last true edge, while they follow each other closely.
	firstGlitch, lastGlitch time.Time
}

// glitchPause ends a run of glitches.
const glitchPause = time.Second

// begin takes a reading with no edge before it. It may have caught a spike.
func (f *glitchFilter) begin(s hal.PinSample) {
	f.now, f.rawSince = s.Time, s.Time
	f.raw, f.known = s.Level == f.level(true), false
}

// isTiming reports whether the present level has yet to last.
func (f *glitchFilter) isTiming() bool { return !f.known || f.raw != f.settled }

func (f *glitchFilter) settle() {
	if f.known {
		f.decoder.change(f.raw, f.rawSince)
	} else {
		f.decoder.begin(f.raw, f.rawSince)
	}
	f.settled, f.known, f.lastGlitch = f.raw, true, time.Time{}
}

// take returns how long the next sample may take, and what is wrong with the signal.
func (f *glitchFilter) take(s hal.PinSample) (wait time.Duration, fault error) {
	s.Time = latest(s.Time, f.now) // an edge may be queued just after a later reading
	if s.Overrun {
		f.begin(s)
	}
	f.now = s.Time
	now := newInstant(f.now)
	if f.isTiming() && !f.now.Before(f.rawSince.Add(f.length)) {
		f.settle()
	}
	if active := s.Level == f.level(true); active != f.raw {
		if f.isTiming() {
			f.countGlitch()
		}
		f.raw, f.rawSince = active, f.now
	}
	if f.isTiming() {
		now.reached(f.rawSince.Add(f.length)) // to be woken then
	}
	switch {
	case !f.known: // the decoder has no level yet
	case f.raw == f.settled:
		fault = f.decoder.advance(now)
	default: // nothing is certain beyond the edge that is being timed
		fault = f.decoder.advance(newInstant(f.rawSince))
	}
	if !now.reached(f.lastGlitch.Add(glitchPause)) && f.lastGlitch.Sub(f.firstGlitch) >= patternLimit {
		fault = cmp.Or(fault, fmt.Errorf("pin %s carries noise, or a signal too fast for its filter of %v", f.Name, f.length))
	}
	return now.wake.Sub(f.now), fault
}

func (f *glitchFilter) countGlitch() {
	if f.now.After(f.lastGlitch.Add(glitchPause)) {
		f.firstGlitch = f.now
	}
	f.lastGlitch = f.now
}
