package unit

import (
	"sync"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// This file takes up the incident that an earlier run left. The hard part is its
// age: after a power cut the system's clock may be unset or wrong.

// loadWait is how long start-up waits for the store. A slower one is heard later.
const loadWait = time.Second

// storedIncident is the record from before the restart.
type storedIncident struct {
	journal.Incident
	waiting    bool // for a clock and the modem, before it is resumed
	superseded bool // by a trigger of this run
	// undated means that it was resumed on trust, and GNSS may yet tell its age.
	undated     bool
	assumedBoot time.Time // the date of this boot, if that trust was right
}

func (s *storedIncident) assumedDateAt(elapsed time.Duration) time.Time {
	return s.assumedBoot.Add(elapsed)
}

func (u *Unit) startJournal() {
	loaded := make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	u.journal = journal.NewKeeper(u.hw.Storage, journal.Listener{
		Found: func(found journal.Incident) {
			u.mail.post(func() { u.onStored(found) })
			markLoaded()
		},
		Corrupt: posting(u, func(err error) { u.check(selftest.Record, err) }),
		Outcome: func(err error) {
			u.mail.post(func() { u.check(selftest.Storage, err) })
			markLoaded()
		},
	})
	limit := time.NewTimer(loadWait)
	defer limit.Stop()
	select {
	case <-loaded:
	case <-limit.C:
	}
}

func (u *Unit) onStored(found journal.Incident) {
	u.afterCrash = found.Record.Kind == ecallsm.Automatic
	if u.stored.superseded {
		return
	}
	u.stored = storedIncident{Incident: found, waiting: true}
	u.after(u.cfg.ClockWait, u.resumeNow)
	u.resumeIfReady()
}

// resumeIfReady resumes as soon as waiting could teach nothing more.
func (u *Unit) resumeIfReady() {
	s := &u.stored
	if !s.waiting || u.cs != nil && u.network.modem.Health == modem.Starting {
		return
	}
	now := u.momentAt(u.now())
	_, evidence := now.Since(s.Saved)
	gnssMayTell := u.cfg.GNSS.Port != "" && !s.Saved.GNSS.IsZero() && now.GNSS.IsZero()
	if evidence == journal.Certain || !gnssMayTell {
		u.resumeNow()
	}
}

// resumeNow resumes a waiting incident on whatever evidence there is.
func (u *Unit) resumeNow() {
	s := &u.stored
	if !s.waiting {
		return
	}
	now := u.momentAt(u.now())
	elapsed, evidence := now.Since(s.Saved)
	if evidence == journal.NoEvidence {
		elapsed = u.cfg.Rules.Checkpoint // as the machine takes it
	}
	u.incident = u.restore(s.Incident)
	s.waiting, s.MSD = false, nil
	s.undated = evidence != journal.Certain && !s.Saved.GNSS.IsZero() && now.GNSS.IsZero()
	s.assumedBoot = s.Saved.GNSS.Add(elapsed - now.Uptime)
	u.feed(ecallsm.Resume{Record: s.Record, Elapsed: elapsed, ElapsedKnown: evidence != journal.NoEvidence})
}

func (u *Unit) restore(stored journal.Incident) incident {
	m, err := msd.Decode(stored.MSD)
	if err != nil {
		m = u.configuredMessage()
		m.Location = msd.UnknownLocation()
	}
	if stored.Record.Delivered && !m.Automatic {
		m.Location.Trusted = false // the vehicle may have driven on
	}
	return incident{open: true, base: m, dated: true, position: gnss.Position{Location: m.Location}}
}

// onGNSSTime is told when the date becomes known.
func (u *Unit) onGNSSTime() {
	u.resumeIfReady()
	if s := &u.stored; s.undated {
		s.undated = false
		if boot := u.where.dateAt(0); boot.After(s.assumedBoot) {
			u.feed(ecallsm.Aged{By: boot.Sub(s.assumedBoot)})
		}
	}
	u.incident.unsaved = true // with the date in it
}
