package incident

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/msd"
)

// Stored is all that must outlive a loss of power.
type Stored struct {
	Incident Record // the zero value is none
	Vehicle  Memory
}

// Record is an open incident.
type Record struct {
	Calls ecallsm.Record
	// MSD is the zero value for a dialled emergency call.
	MSD msd.Message
	// Saved is the moment from which the times in Calls, and Age, are counted.
	Saved Moment
	// Age is the time since the trigger.
	Age         msd.Optional[time.Duration]
	Dated       bool // the MSD's timestamp is by the true time
	Accepted    bool // a PSAP has taken an MSD
	IgnitionOff bool
	// SwitchedOn says that a later boot has found the ignition on, and not yet the true time.
	SwitchedOn bool
}

// Memory is what is kept with or without an incident.
type Memory struct {
	// Latched has the sources that have signalled a crash and not been at rest since.
	Latched Source
	// Parked is the position at ignition-off, or the zero value.
	Parked msd.Location
}

// tendRecord brings the stored incident up to date. Its position is refreshed only
// while an MSD is owed, so that the record never follows the vehicle.
func (s *step) tendRecord() {
	r, current := &s.stored.Incident, &s.current
	if s.record.Present {
		s.boot.waiting = false
		*r = Record{Calls: s.record.Value, Saved: s.now.Moment}
		if r.Saved.True.IsZero() && !current.assumedDate.IsZero() {
			r.Saved.True = current.assumedDate.Add(s.now.Uptime) // so that the next boot can still tell its age
		}
		if current.began.Present {
			r.Age = msd.Some(s.now.Uptime - current.began.Value)
		}
		if current.open && !r.Calls.Delivered && r.Calls.RetryLeft > 0 {
			current.locate(s.now)
		}
		if !r.Calls.Displaces {
			s.displaced = report{}
		}
	}
	if r.Calls.Kind == "" || s.boot.waiting {
		return
	}
	if r.Saved.True.IsZero() && !s.now.True.IsZero() {
		r.Saved.True = s.now.dateAt(r.Saved.Uptime)
	}
	r.IgnitionOff = s.vehicle.ignition == msd.Some(false)
	if current.open {
		r.MSD, r.Dated, r.Accepted = current.message(&s.vehicle), current.dated, current.accepted
	}
}
