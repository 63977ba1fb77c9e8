package journal

import "time"

// clockTolerance is how far the system's clock may be from GNSS time and still
// count as right.
const clockTolerance = time.Minute

// Moment is what each of the unit's clocks showed at one instant. A date that is
// not known, or is known to be wrong, is zero.
type Moment struct {
	Boot   string // empty if the system cannot name its boots
	Uptime time.Duration
	System time.Time
	GNSS   time.Time
}

// Evidence is how far an elapsed time can be relied on.
type Evidence int

// The grades of evidence.
const (
	NoEvidence Evidence = iota
	Likely              // by a system clock that was right before, but may have jumped
	Certain             // by the uptime of one boot, or by GNSS
)

// Since returns the time that has passed from an earlier moment to m.
func (m Moment) Since(earlier Moment) (time.Duration, Evidence) {
	if m.Boot != "" && m.Boot == earlier.Boot && m.Uptime >= earlier.Uptime {
		return m.Uptime - earlier.Uptime, Certain
	}
	if elapsed, ok := between(earlier.GNSS, m.GNSS); ok {
		return elapsed, Certain
	}
	if elapsed, ok := between(earlier.System, m.System); ok && earlier.systemClockIsRight() {
		return elapsed, Likely
	}
	return 0, NoEvidence
}

func (m Moment) systemClockIsRight() bool {
	return !m.GNSS.IsZero() && m.System.Sub(m.GNSS).Abs() <= clockTolerance
}

// between allows for a small step back: a receiver's time comes with some delay.
func between(from, to time.Time) (time.Duration, bool) {
	elapsed := to.Sub(from)
	return max(elapsed, 0), !from.IsZero() && !to.IsZero() && elapsed > -clockTolerance
}
