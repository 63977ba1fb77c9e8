package incident

import (
	"cmp"
	"time"

	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/msd"
)

// report is what the PSAP is told of one trigger. The zero value is none.
type report struct {
	open     bool
	base     msd.Message // all but the location and the additional data
	position gnss.Position
	crash    CrashData
	// additional is a block of the trigger's own, or all that a stored MSD had.
	additional msd.AdditionalData

	// These are uptimes, and absent if a restart has made them unknown.
	began     msd.Optional[time.Duration]
	signalled msd.Optional[time.Duration] // the latest sign of its crash

	// assumedDate is the date of this boot if the incident was resumed on trust, and that
	// trust was right. The true time may yet show the incident to be older.
	assumedDate time.Time

	wreckRadius msd.Optional[float64]
	dated       bool // the timestamp is by the true time
	accepted    bool // a PSAP has taken an MSD of it
}

// take writes in what is true of the vehicle.
func (r *report) take(data Data) {
	if r.open {
		r.base.VIN = cmp.Or(data.VIN, r.base.VIN)
		r.base.Occupants = cmp.Or(data.Occupants, r.base.Occupants)
	}
}

// add also writes in what belongs to this trigger alone.
func (r *report) add(data Data) {
	r.take(data)
	r.crash = r.crash.with(data.Crash)
	if data.Additional.Present {
		r.additional = data.Additional.Value
	}
}

// date gives the timestamp the trigger's time, as soon as that can be known. A wrong
// clock is corrected only until a PSAP has filed the incident under it.
func (r *report) date(now Moment) {
	date, isTrue := now.dateAt(r.began.Value), !now.True.IsZero()
	if r.began.Present && !r.dated && !date.IsZero() && (r.base.Timestamp == 0 || isTrue && !r.accepted) {
		r.base.Timestamp, r.dated = msd.Timestamp(date), isTrue
	}
}

// message is the MSD. It has room for one block of additional data, and one that the
// vehicle has encoded itself comes before our own.
func (r *report) message(v *vehicle) msd.Message {
	m := r.base
	m.Location = r.position.Location
	m.Additional = cmp.Or(r.additional, v.given.Additional.Value, r.crash.euroNCAP(v.given.DeltaVLimit))
	return m
}

// Encode gives up what it must of an MSD rather than send nothing. The error says what
// was wrong with the whole.
func Encode(m msd.Message) ([]byte, error) {
	encoded, wrong := m.MarshalBinary()
	if wrong == nil {
		return encoded, nil
	}
	m.Additional, m.Version = msd.AdditionalData{}, msd.CurrentVersion
	encoded, err := m.MarshalBinary()
	if err != nil {
		m.Location = msd.UnknownLocation()
		encoded, _ = m.MarshalBinary() // the call is made without one, if need be
	}
	return encoded, wrong
}
