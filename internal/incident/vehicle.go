package incident

import (
	"cmp"
	"time"

	"github.com/ecall/ecall/msd"
)

// This file decides which vehicle data belong to which trigger.

const (
	// Crash data that comes without a trigger waits this long for one. While an
	// incident is open the data is more likely to be of that, and waits less.
	unclaimedLife, unclaimedLifeInIncident = 10 * time.Minute, 30 * time.Second

	// MaxDeltaV is the range of Euro NCAP TB 040.
	MaxDeltaV = 255
)

// Data is what the rest of the vehicle tells the unit. What is absent stays as it was.
type Data struct {
	VIN         msd.VIN
	Occupants   msd.Optional[uint8]
	DeltaVLimit msd.Optional[uint8]
	Crash       CrashData
	// Additional is a block in a format of the vehicle's own. The zero block removes it.
	Additional msd.Optional[msd.AdditionalData]
}

// CrashData describes one crash.
type CrashData struct {
	Impact           msd.Optional[msd.Impact]
	DeltaVX, DeltaVY msd.Optional[int16]
	Rollover         msd.Optional[bool]
}

// LacksDeltaV reports whether the crash would be sent with a zero for a delta-V that
// nobody gave: the format has no value for "not known".
func (c CrashData) LacksDeltaV() bool {
	return c != CrashData{} && (!c.DeltaVX.Present || !c.DeltaVY.Present)
}

func (c CrashData) with(news CrashData) CrashData {
	return CrashData{
		Impact: cmp.Or(news.Impact, c.Impact), Rollover: cmp.Or(news.Rollover, c.Rollover),
		DeltaVX: cmp.Or(news.DeltaVX, c.DeltaVX), DeltaVY: cmp.Or(news.DeltaVY, c.DeltaVY),
	}
}

// contradicts leaves out delta-V and the roll-over, which grow as one crash goes on.
func (c CrashData) contradicts(news CrashData) bool {
	known := func(impact msd.Optional[msd.Impact]) bool { return impact.Present && impact.Value != msd.ImpactUnknown }
	return known(c.Impact) && known(news.Impact) && c.Impact != news.Impact
}

func (c CrashData) euroNCAP(limit msd.Optional[uint8]) msd.AdditionalData {
	if c == (CrashData{}) {
		return msd.AdditionalData{}
	}
	block, _ := msd.EuroNCAP{ // the values are in range
		Impact: c.Impact.Value, Rollover: c.Rollover, RangeLimit: cmp.Or(limit.Value, MaxDeltaV), DeltaVX: c.DeltaVX.Value, DeltaVY: c.DeltaVY.Value,
	}.AdditionalData()
	return block
}

func crashDataOf(e msd.EuroNCAP) CrashData {
	return CrashData{Impact: msd.Some(e.Impact), Rollover: e.Rollover, DeltaVX: msd.Some(e.DeltaVX), DeltaVY: msd.Some(e.DeltaVY)}
}

// vehicle is what the unit knows of the vehicle, whatever the incident.
type vehicle struct {
	given          Data // with no crash data
	occupantsStale bool // the ignition has been switched off since they were given

	unclaimed      CrashData
	unclaimedUntil time.Duration

	ignition        msd.Optional[bool]
	justSwitchedOff bool
}

func (v *vehicle) take(data Data) {
	g := &v.given
	g.VIN, g.Occupants, g.DeltaVLimit = cmp.Or(data.VIN, g.VIN), cmp.Or(data.Occupants, g.Occupants), cmp.Or(data.DeltaVLimit, g.DeltaVLimit)
	v.occupantsStale = v.occupantsStale && !data.Occupants.Present
}

func (v *vehicle) unclaimedAt(now Now) CrashData {
	if now.Uptime > v.unclaimedUntil {
		return CrashData{}
	}
	return v.unclaimed
}

func (v *vehicle) takeUnclaimed(now Now) Data {
	data := Data{Crash: v.unclaimedAt(now)}
	v.unclaimed, v.unclaimedUntil = CrashData{}, 0
	return data
}

// update gives crash data to the open incident, unless it tells of another impact.
// Long after the crash it may instead be announcing the next trigger, which gets it too.
func (s *step) update(data Data) {
	v, r := &s.vehicle, &s.current
	v.take(data)
	if data.Additional.Present {
		v.given.Additional, r.additional = data.Additional, msd.AdditionalData{}
	}
	isOfThisCrash := s.isRepeat(*r, data)
	if r.take(data); r.open && !r.crash.contradicts(data.Crash) {
		r.crash = r.crash.with(data.Crash)
	}
	if data.Crash == (CrashData{}) || isOfThisCrash {
		return
	}
	life := unclaimedLife
	if r.open {
		life = unclaimedLifeInIncident
	}
	v.unclaimed, v.unclaimedUntil = v.unclaimedAt(s.now).with(data.Crash), s.now.Uptime+life
}

// ignition lets the occupants of the last journey lapse. They still count after
// ignition-off, since a crash may cut the ignition, or come to a parked vehicle.
func (s *step) ignition(on bool) {
	v := &s.vehicle
	switch {
	case v.ignition == msd.Some(on):
	case !on:
		v.occupantsStale, v.justSwitchedOff = v.ignition.Present, v.ignition.Present
	case v.occupantsStale:
		v.given.Occupants, v.occupantsStale = msd.Optional[uint8]{}, false
	}
	v.ignition = msd.Some(on)
}

// Ignition returns its state, if any source has reported it.
func (m *Machine) Ignition() msd.Optional[bool] { return m.vehicle.ignition }

// Data returns the vehicle data of the open incident, or else what the next would have.
func (m *Machine) Data(now Now) Data {
	r := m.current
	if !r.open {
		r = report{open: true, base: m.cfg.Vehicle, crash: m.vehicle.unclaimedAt(now)}
		r.take(m.vehicle.given)
	}
	data := m.vehicle.given
	data.VIN, data.Occupants, data.Crash = r.base.VIN, r.base.Occupants, r.crash
	data.Additional = msd.Some(cmp.Or(r.additional, data.Additional.Value))
	return data
}
