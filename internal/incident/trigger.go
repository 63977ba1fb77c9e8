package incident

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/msd"
)

// This file decides whether a trigger is new.

// sameCrash is how soon after one sign of a crash another is taken for the same: the
// wire and the bus both tell of it, and a crash controller may repeat itself.
const sameCrash = 5 * time.Second

func (s *step) trigger(kind ecallsm.Kind, data Data) {
	s.vehicle.take(data)
	// An SOS joins a stored eCall that is still owed, but a crash takes its place.
	if kind != ecallsm.Automatic || s.boot.waiting && s.isRepeat(s.restore(), data) {
		s.resumeAtOnce()
	}
	if kind == ecallsm.Automatic && s.isRepeat(s.current, data) {
		s.current.signalled = msd.Some(s.now.Uptime)
		s.current.add(data)
		return
	}
	s.data = data
	s.drive(ecallsm.Trigger{Kind: kind})
	s.current.take(data) // occupants count even if the trigger is refused
	if kind == ecallsm.Manual {
		s.current.assumedDate = time.Time{} // whatever its age, the eCall in hand is wanted now
	}
}

// isRepeat reports whether a sign of a crash tells of the one in r. If its data says
// otherwise, the vehicle has been hit again.
func (s *step) isRepeat(r report, data Data) bool {
	news := s.vehicle.unclaimedAt(s.now).with(data.Crash)
	return r.signalled.Present && s.now.Uptime-r.signalled.Value <= sameCrash && !r.crash.contradicts(news)
}

// crashSignal calls, unless the signal has been there since a crash that was called
// in. That fact is stored apart from the incident, which it may outlive by weeks.
func (s *step) crashSignal(e CrashSignal) {
	latched := s.stored.Vehicle.Latched&e.Source != 0
	s.stored.Vehicle.Latched |= e.Source
	s.boot.sourcesRead |= e.Source
	if !e.AtStartup || !latched {
		s.trigger(ecallsm.Automatic, e.Data)
	}
}

func (s *step) crashReleased(source Source) {
	s.stored.Vehicle.Latched &^= source
	s.boot.sourcesRead |= source
}

// begin opens the incident of a trigger that the call machine has accepted.
func (s *step) begin(kind ecallsm.Kind) {
	r := s.newReport(kind)
	r.add(s.vehicle.takeUnclaimed(s.now))
	r.add(s.data)
	s.current, s.displaced = r, s.current
	s.boot.waiting, s.boot.superseded = false, true
}

func (s *step) newReport(kind ecallsm.Kind) report {
	r := report{open: true, base: s.cfg.Vehicle, began: msd.Some(s.now.Uptime), position: s.lastKnownPosition()}
	r.base.Identifier, r.base.Automatic, r.base.Test = 1, kind == ecallsm.Automatic, kind == ecallsm.Test
	r.take(s.vehicle.given)
	r.date(s.now.Moment)
	r.locate(s.now)
	if r.base.Automatic {
		r.signalled, r.wreckRadius = r.began, wreckRadius(s.now.Position)
	}
	return r
}
