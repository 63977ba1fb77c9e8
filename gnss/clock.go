package gnss

import "time"

// Clock is the date and time by GNSS, carried forward by elapsed time. Only
// fixes set it, because a receiver that has none may send any date. It holds no
// position. The zero value does not know the time.
type Clock struct {
	date time.Time
	at   time.Duration // when date was true
}

// Add sets the clock by a fix that arrived at now, if the fix has a date.
func (c *Clock) Add(fix Fix, now time.Duration) {
	if !fix.Time.IsZero() && !fix.Time.Equal(c.date) {
		c.date, c.at = fix.Time, now
	}
}

// At returns the date and time at an elapsed time, which may lie before the
// first fix. That dates a crash after the event, and At(0) less a date saved
// before a restart is how long the unit was off.
func (c Clock) At(elapsed time.Duration) (date time.Time, known bool) {
	if c.date.IsZero() {
		return time.Time{}, false
	}
	return c.date.Add(elapsed - c.at), true
}
