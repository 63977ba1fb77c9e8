package unit

import (
	"time"

	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/journal"
)

// now is the elapsed time that every decision is made on. It has nothing to do
// with the date, which may be unknown and may jump.
func (u *Unit) now() time.Duration {
	_, uptime := u.hw.Clock.Uptime()
	return uptime
}

// momentAt is what each clock showed at an elapsed time.
func (u *Unit) momentAt(elapsed time.Duration) journal.Moment {
	boot, now := u.hw.Clock.Uptime()
	m := journal.Moment{Boot: boot, Uptime: elapsed}
	if date := u.hw.Clock.Wall(); date.After(buildinfo.Date()) {
		m.System = date.Add(elapsed - now)
	}
	m.GNSS = u.where.dateAt(elapsed)
	return m
}

// dateAt is the date at an elapsed time: by GNSS, else by the system, else zero.
func (u *Unit) dateAt(elapsed time.Duration) time.Time {
	m := u.momentAt(elapsed)
	if m.GNSS.IsZero() {
		return m.System
	}
	return m.GNSS
}
