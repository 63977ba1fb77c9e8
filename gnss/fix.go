// Package gnss turns what a satellite receiver sends into the position and time
// of an eCall.
//
// A [Decoder] finds fixes in a stream of NMEA, UBX and noise. A [Receiver] runs
// one on a serial port or a recorded log and watches the device's health. A
// [Track] keeps the three positions that the law allows and yields the MSD's
// location, and a [Clock] keeps the date.
//
// Track and Clock are plain values that read no clock: each call is given now,
// the time elapsed since any fixed instant, such as the start of the program.
// No error or [Health] quotes a position, so both are safe to log.
package gnss

import (
	"time"

	"github.com/ecall/ecall/msd"
)

const day = 24 * time.Hour

// Fix is a valid position with what the receiver said of it. Void, simulated and
// hand-entered positions never become a Fix.
type Fix struct {
	// Time is UTC, or zero while the receiver has not told the date.
	Time time.Time
	// Latitude and Longitude are WGS 84, in degrees north and east.
	Latitude, Longitude float64
	// Course is in degrees clockwise from true north.
	Course msd.Optional[float64]
	// Speed over the ground is in metres a second.
	Speed msd.Optional[float64]
	// Radius holds the true position with 95 % confidence, in metres. It is 0 if
	// the receiver gives nothing to judge by.
	Radius float64
	// DeadReckoned marks a position from the vehicle's sensors alone.
	DeadReckoned bool

	timeOfDay msd.Optional[time.Duration] // orders fixes that have no date
}

// since returns the time from an earlier fix to f by the receiver's own clock.
func (f *Fix) since(earlier *Fix) (step time.Duration, known bool) {
	switch {
	case !f.Time.IsZero() && !earlier.Time.IsZero():
		return f.Time.Sub(earlier.Time), true
	case f.timeOfDay.Present && earlier.timeOfDay.Present:
		return between(earlier.timeOfDay.Value, f.timeOfDay.Value), true
	}
	return 0, false
}

// between returns the shortest way from one time of day to another, which may
// cross midnight.
func between(from, to time.Duration) time.Duration {
	switch step := to - from; {
	case step > day/2:
		return step - day
	case step < -day/2:
		return step + day
	default:
		return step
	}
}
