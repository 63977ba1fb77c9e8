package incident

import (
	"cmp"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/msd"
)

// This file decides what a record found at boot means. The hard part is its age: with
// no clock and no fix, a dip of a second and a rest of three days look alike.

const (
	// ignitionWait is how long a record that was saved with the ignition off waits to
	// learn whether it is on now.
	ignitionWait = time.Second
	// serviceWait is how long a modem that has just started is given to tell of its
	// coverage, so that the redial takes the better domain.
	serviceWait = 500 * time.Millisecond
)

// boot is how this run stands with what the last one left.
type boot struct {
	waiting    bool   // the stored incident has been neither resumed nor dropped
	found      Moment // when it was read
	due        msd.Optional[time.Duration]
	superseded bool                        // by a trigger of this run
	radioReady msd.Optional[time.Duration] // since this uptime
	hasService bool
	// sourcesRead have been heard in this run, which is newer than anything stored.
	sourcesRead Source
}

func (s *step) found(stored Stored) {
	memory := &s.stored.Vehicle
	memory.Latched |= stored.Vehicle.Latched &^ s.boot.sourcesRead
	memory.Parked = cmp.Or(memory.Parked, stored.Vehicle.Parked)
	switch {
	case s.current.open && !s.current.position.Location.Known(): // a slow store has been overtaken
		s.current.position = storedPosition(cmp.Or(memory.Parked, stored.Incident.MSD.Location))
	case !s.boot.superseded && s.stored.Incident == (Record{}) && stored.Incident != (Record{}):
		s.stored.Incident, s.boot.waiting, s.boot.found = stored.Incident, true, s.now.Moment
	}
}

// age is the time since the record was saved. The system's clock counts as it stood
// at boot, since it may be set later.
func (s *step) age() (time.Duration, Evidence) {
	now, found := s.now.Moment, s.boot.found
	if now.System = found.System; !now.System.IsZero() {
		now.System = now.System.Add(now.Uptime - found.Uptime)
	}
	return now.Since(s.stored.Incident.Saved)
}

// needsProof reports whether the record counts only once the true time shows it to be
// young: somebody has since switched the vehicle on and can press SOS, or a clock that
// was right says that it is old.
func (s *step) needsProof() bool {
	r := &s.stored.Incident
	age, evidence := s.age()
	return evidence != Certain && (r.SwitchedOn || evidence == Likely && age >= r.Calls.RetentionLeft)
}

// tendResume resumes the stored incident as soon as a call could go out.
func (s *step) tendResume() {
	b := &s.boot
	if date := s.current.assumedDate; !date.IsZero() && !s.now.True.IsZero() {
		s.current.assumedDate = time.Time{}
		s.drive(ecallsm.Aged{By: s.now.dateAt(0).Sub(date)})
	}
	if b.due = (msd.Optional[time.Duration]{}); !b.waiting {
		return
	}
	r := &s.stored.Incident
	r.SwitchedOn = r.SwitchedOn || r.IgnitionOff && s.vehicle.ignition == msd.Some(true)
	var wait time.Duration
	switch {
	case s.needsProof():
		if wait = r.Calls.RetentionLeft; s.now.Uptime >= b.found.Uptime+wait {
			b.waiting, *r = false, Record{}
			return
		}
	case !b.radioReady.Present:
		wait = s.cfg.RadioWait
	case r.IgnitionOff && !s.vehicle.ignition.Present:
		wait = ignitionWait
	case !b.hasService:
		wait = b.radioReady.Value + serviceWait - b.found.Uptime
	}
	if due := b.found.Uptime + wait; s.now.Uptime < due {
		b.due = msd.Some(due)
	} else {
		s.resumeAtOnce()
	}
}

// resumeAtOnce is for an event that cannot wait, and may be about the stored incident.
func (s *step) resumeAtOnce() {
	if !s.boot.waiting || s.needsProof() {
		return
	}
	r := s.stored.Incident
	age, evidence := s.age()
	if evidence == NoEvidence {
		age = s.cfg.Calls.Checkpoint // as the call machine takes it
	}
	s.current, s.boot.waiting = s.restore(), false
	if s.now.True.IsZero() && !r.Saved.True.IsZero() { // which may itself have been assumed
		s.current.assumedDate = r.Saved.True.Add(age - s.now.Uptime)
	}
	s.drive(ecallsm.Resume{Record: r.Calls, Elapsed: age, ElapsedKnown: evidence != NoEvidence})
}

// restore makes a report of the stored incident.
func (s *step) restore() report {
	stored := &s.stored.Incident
	if stored.Calls.Kind == ecallsm.Emergency {
		return report{}
	}
	r := report{open: true, base: stored.MSD, position: storedPosition(stored.MSD.Location), dated: stored.Dated, accepted: stored.Accepted}
	if r.base == (msd.Message{}) { // it could not be read
		r.base = s.cfg.Vehicle
		r.base.Automatic, r.base.Test = stored.Calls.Kind == ecallsm.Automatic, stored.Calls.Kind == ecallsm.Test
	}
	if crash, err := stored.MSD.Additional.EuroNCAP(); err == nil {
		r.crash = crashDataOf(crash)
		s.vehicle.given.DeltaVLimit = cmp.Or(s.vehicle.given.DeltaVLimit, msd.Some(crash.RangeLimit))
	} else {
		r.additional = stored.MSD.Additional
	}
	r.base.Location, r.base.Additional = msd.Location{}, msd.AdditionalData{}
	if age, evidence := s.age(); evidence != NoEvidence && stored.Age.Present {
		r.began = msd.Some(s.now.Uptime - age - stored.Age.Value)
		if r.base.Automatic && evidence == Certain {
			r.signalled = r.began
		}
		if r.base.Automatic && r.position.Location.Trusted {
			r.wreckRadius = msd.Some[float64](trustedRadius)
		}
	}
	r.take(s.vehicle.given)
	return r
}
