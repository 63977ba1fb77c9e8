package incident

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
)

// clockTolerance is how far the system's clock may be from the true time and still
// count as right.
const clockTolerance = time.Minute

// longestRest is the longest time off that the system's clock is believed about.
const longestRest = 365 * 24 * time.Hour

// Moment is what each of the unit's clocks showed at one instant. A date that is
// not known, or is known to be wrong, is zero.
type Moment struct {
	Boot   string // empty if the system cannot name its boots
	Uptime time.Duration
	System time.Time
	True   time.Time // by GNSS, or else by the mobile network
}

// Evidence is how far an elapsed time can be relied on.
type Evidence int

// The grades of evidence.
const (
	NoEvidence Evidence = iota
	Likely              // by a system clock that was right before, but may have jumped
	Certain             // by the uptime of one boot, or by the true time
)

// Since returns the time that has passed from an earlier moment to m.
func (m Moment) Since(earlier Moment) (time.Duration, Evidence) {
	if elapsed, ok := between(earlier.True, m.True); ok {
		return elapsed, Certain
	}
	if m.Boot != "" && m.Boot == earlier.Boot && m.Uptime >= earlier.Uptime {
		return m.Uptime - earlier.Uptime, Certain
	}
	// A clock that nobody had checked is unlikely to be just behind the truth by chance.
	if elapsed, ok := between(earlier.System, m.True); ok && earlier.True.IsZero() && elapsed < ecallsm.MaxRetention {
		return elapsed, Certain
	}
	if elapsed, ok := between(earlier.System, m.System); ok && earlier.systemClockIsRight() && elapsed < longestRest {
		return elapsed, Likely
	}
	return 0, NoEvidence
}

func (m Moment) systemClockIsRight() bool {
	return !m.True.IsZero() && m.System.Sub(m.True).Abs() <= clockTolerance
}

// between allows for a small step back: a receiver's time comes with some delay.
func between(from, to time.Time) (time.Duration, bool) {
	elapsed := to.Sub(from)
	return max(elapsed, 0), !from.IsZero() && !to.IsZero() && elapsed > -clockTolerance
}

// dateAt is the best date there is for another time of the same boot, or zero.
func (m Moment) dateAt(uptime time.Duration) time.Time {
	date := m.True
	if date.IsZero() {
		date = m.System
	}
	if date.IsZero() {
		return date
	}
	return date.Add(uptime - m.Uptime)
}
