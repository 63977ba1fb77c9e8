package unit

import (
	"math"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/msd"
)

// incident is what the unit knows of a trigger. The zero value is none.
type incident struct {
	open     bool
	began    time.Duration
	base     msd.Message // the vehicle's data as the config, or the stored record, has it
	dated    bool        // base's timestamp is final
	position gnss.Position
	encoded  []byte // the MSD last built

	record   ecallsm.Record
	recordAt time.Duration // the instant that its times are counted from
	unsaved  bool
}

func (u *Unit) beginIncident() {
	u.stored, u.incident = storedIncident{superseded: true}, incident{}
	u.expireCrashData()
	u.incident = incident{open: true, began: u.now(), base: u.configuredMessage(), position: u.where.position()}
}

func (u *Unit) eraseIncident() {
	u.stored, u.incident = storedIncident{superseded: true}, incident{}
	u.vehicle.forgetCrash()
	u.journal.Erase()
}

func (u *Unit) configuredMessage() msd.Message {
	v := u.cfg.Vehicle
	return msd.Message{Version: v.MSDVersion, Identifier: 1, VehicleType: v.Type, VIN: v.VIN, Propulsion: v.Propulsion, Occupants: v.Occupants}
}

// message is the MSD as it stands.
func (u *Unit) message() msd.Message {
	in, m := &u.incident, u.configuredMessage()
	if in.open {
		m = in.base
		m.Location = in.position.Location
	}
	u.vehicle.applyTo(&m)
	return m
}

func (u *Unit) buildMSD(a ecallsm.BuildMSD) {
	in := &u.incident
	u.refreshIncident(a.Kind)
	in.base.Identifier, in.dated = a.MessageID, true
	in.encoded, in.unsaved = u.encode(u.message()), true
}

// refreshIncident brings the MSD's kind, date and position up to the present.
func (u *Unit) refreshIncident(kind ecallsm.Kind) {
	in := &u.incident
	in.base.Automatic, in.base.Test = kind == ecallsm.Automatic, kind == ecallsm.Test
	if !in.dated {
		in.base.Timestamp = msd.Timestamp(u.dateAt(in.began))
	}
	in.position = betterPosition(in.position, u.where.position(), in.base.Automatic)
}

// betterPosition is the fresh one, unless the receiver has since learnt nothing.
// A crash can take the antenna, and a restart the heading, but a crashed vehicle
// stays where it is.
func betterPosition(held, fresh gnss.Position, crashed bool) gnss.Position {
	if !fresh.Location.Known() {
		return held
	}
	if !held.Location.Known() || !isNear(held.Location, fresh.Location) {
		return fresh
	}
	if crashed && held.Location.Trusted && !fresh.Location.Trusted {
		return held
	}
	if fresh.Location.Direction == msd.UnknownDirection {
		fresh.Location.Direction = held.Location.Direction
	}
	return fresh
}

// isNear allows the 150 m within which a position counts as trusted.
func isNear(a, b msd.Location) bool {
	const metresPerDegree, limit = 111_195, 150
	latA, lonA := a.Degrees()
	latB, lonB := b.Degrees()
	east := math.Remainder(lonA-lonB, 360) * math.Cos(latA*math.Pi/180)
	return math.Hypot(latA-latB, east)*metresPerDegree <= limit
}

// encode gives up what it must rather than send nothing.
func (u *Unit) encode(m msd.Message) []byte {
	encoded, err := m.MarshalBinary()
	u.check(selftest.MSD, err)
	if err != nil {
		m.Additional, m.Version = msd.AdditionalData{}, msd.CurrentVersion
		encoded, err = m.MarshalBinary()
	}
	if err != nil {
		m.Location = msd.UnknownLocation()
		encoded, _ = m.MarshalBinary() // the call is made without one, if need be
	}
	return encoded
}

func (u *Unit) keepRecord(record ecallsm.Record) {
	u.incident.record, u.incident.recordAt, u.incident.unsaved = record, u.now(), true
}

// saveIncident stores the incident if it has changed. Between calls its position
// stays as it was, so that the record never follows the vehicle.
func (u *Unit) saveIncident() {
	in := &u.incident
	if !in.unsaved || in.record.Kind == "" {
		return
	}
	in.unsaved = false
	if status := u.machine.Status(); status.Kind == in.record.Kind && !u.atRest() && !in.record.Delivered {
		u.refreshIncident(in.record.Kind)
	}
	saved := u.momentAt(in.recordAt)
	if u.stored.undated {
		saved.GNSS = u.stored.assumedDateAt(in.recordAt) // so that the next restart can still tell its age
	}
	u.journal.Save(journal.Incident{Record: in.record, MSD: u.encode(u.message()), Saved: saved})
}
