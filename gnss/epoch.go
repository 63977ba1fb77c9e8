package gnss

import (
	"time"

	"github.com/ecall/ecall/msd"
)

const (
	// epochTolerance lets UBX's nanoseconds match NMEA's hundredths.
	epochTolerance = 10 * time.Millisecond
	// accuracyLife is how long a word on accuracy also serves for later fixes, as
	// it comes after the position, and from some receivers less often.
	accuracyLife = 5 * time.Second
	// dateLife is how long the date of a fix also serves for later ones.
	dateLife = time.Minute

	// radiusPerSigma turns a round error's deviation per axis into a 95 % radius.
	radiusPerSigma = 2.45
	// radiusPerHDOP is twice an assumed range error of 5 m.
	radiusPerHDOP = 10
)

// reading is something that the receiver said, and at what time of day.
type reading[T any] struct {
	value   T
	at      time.Duration
	present bool
}

func readingAt[T any](timeOfDay time.Duration, value T) reading[T] {
	return reading[T]{value: value, at: timeOfDay, present: true}
}

func (r *reading[T]) within(life, timeOfDay time.Duration) bool {
	return r.present && between(r.at, timeOfDay).Abs() < life
}

// epoch gathers what the messages say about one instant.
type epoch struct {
	fix       Fix
	located   bool // fix has a position
	changed   bool // since fix was last delivered
	hasMotion bool // from a message that bears the time, which VTG does not

	radius, hdop reading[float64]
	fixDate      reading[time.Time] // that came with a valid position
	looseDate    reading[time.Time] // from ZDA, which may be junk unless there is a fix
}

func (e *epoch) timeOfDay() time.Duration { return e.fix.timeOfDay.Value }

func (e *epoch) isAt(timeOfDay time.Duration) bool {
	return e.fix.timeOfDay.Present && between(e.timeOfDay(), timeOfDay).Abs() < epochTolerance
}

func (e *epoch) begin(timeOfDay time.Duration) {
	e.fix = Fix{timeOfDay: msd.Some(timeOfDay)}
	e.located, e.changed, e.hasMotion = false, false, false
}

// locate reports whether the position is one. Some receivers send 0, 0 for none.
func (e *epoch) locate(latitude, longitude float64, deadReckoned bool) bool {
	if latitude < -90 || latitude > 90 || longitude < -180 || longitude > 180 || latitude == 0 && longitude == 0 {
		return false
	}
	e.fix.Latitude, e.fix.Longitude = latitude, longitude
	e.fix.DeadReckoned = e.fix.DeadReckoned || deadReckoned // not every sentence can say so
	e.located, e.changed = true, true
	return true
}

func (e *epoch) move(course, speed msd.Optional[float64]) {
	switch {
	case course.Value == 360:
		course.Value = 0
	case course.Value < 0 || course.Value > 360:
		course = msd.Optional[float64]{}
	}
	e.fix.Course, e.fix.Speed, e.changed = course, speed, true
}

// rate records a measure of accuracy. A receiver that has none sends 0.
func (e *epoch) rate(measure *reading[float64], value float64) {
	if value > 0 {
		e.changed = e.changed || value != measure.value
		*measure = readingAt(e.timeOfDay(), value)
	}
}

// complete returns the fix with its date and accuracy.
func (e *epoch) complete() Fix {
	fix, now := e.fix, e.timeOfDay()
	if !e.fixDate.within(epochTolerance, now) && e.looseDate.within(time.Second, now) {
		e.fixDate = e.looseDate
	}
	if e.fixDate.within(dateLife, now) {
		fix.Time = e.fixDate.value.Add(between(e.fixDate.at, now))
		e.fixDate = readingAt(now, fix.Time)
	} else {
		e.fixDate.present = false
	}

	switch {
	case e.radius.within(accuracyLife, now):
		fix.Radius = e.radius.value
	case e.hdop.within(accuracyLife, now) && !fix.DeadReckoned:
		fix.Radius = e.hdop.value * radiusPerHDOP
	}
	return fix
}

// dateOf returns the instant at a time of day on a date, if there is such a date.
func dateOf(year, month, dayOfMonth int, timeOfDay time.Duration) (time.Time, bool) {
	const firstYear, lastYear = 1980, 2199 // GPS began in 1980
	if year < firstYear || year > lastYear || month < 1 || month > 12 {
		return time.Time{}, false
	}
	midnight := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	return midnight.Add(timeOfDay), midnight.Day() == dayOfMonth
}

// clockTime returns a time of day, if there is such a time. A leap second counts.
func clockTime(hour, minute, second int) (time.Duration, bool) {
	return time.Duration(hour*3600+minute*60+second) * time.Second, hour < 24 && minute < 60 && second <= 60
}
