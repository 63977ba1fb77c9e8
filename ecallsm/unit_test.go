package ecallsm

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// unit drives a machine by the clock, for tests that read as stories.
type unit struct {
	*Machine
	t       *testing.T
	now     time.Duration
	actions []Action // of the last event or wait
	stored  Record
	savedAt time.Duration
}

func newUnit(t *testing.T, cfg Config, c Coverage) *unit {
	return (&unit{Machine: New(cfg), t: t}).send(c)
}

// inCall returns a unit whose triggered call has just been answered with no ack.
func inCall(t *testing.T, c Coverage, k Kind) *unit {
	return newUnit(t, Config{}, c).send(Trigger{k}).setUp().reply(answer)
}

// inStandby returns a unit whose automatic eCall has just ended well.
func inStandby(t *testing.T, c Coverage) *unit {
	return newUnit(t, Config{}, c).send(Trigger{Automatic}).setUp().reply(answerWithAck, clearNormally)
}

func (u *unit) step(e Event) {
	for _, a := range u.Step(u.now, e) {
		switch a := a.(type) {
		case SaveRecord:
			u.stored, u.savedAt = a.Record, u.now
			continue
		case EraseIncident:
			u.stored = Record{}
		}
		u.actions = append(u.actions, a)
	}
}

func (u *unit) send(e Event) *unit {
	u.actions = nil
	u.step(e)
	return u
}

// reply sends events of the call in hand, one after another.
func (u *unit) reply(events ...func(ID) Event) *unit {
	for _, event := range events {
		u.send(event(u.call.id))
	}
	return u
}

// setUp grants the bearer and the registration, if the attempt asks for them.
func (u *unit) setUp() *unit {
	if u.phase == OpeningBearer {
		u.reply(bearerUp)
	}
	if u.phase == Registering {
		u.reply(registered)
	}
	return u
}

func (u *unit) wait(d time.Duration) *unit {
	u.actions = nil
	end := u.now + d
	for due, ok := u.Deadline(); ok && due <= end; due, ok = u.Deadline() {
		u.now = due
		u.step(Tick{})
	}
	u.now = end
	return u
}

// after waits for d, and requires that nothing happens until its last instant.
func (u *unit) after(d time.Duration) *unit {
	u.t.Helper()
	return u.wait(d - instant).did("").wait(instant)
}

// failAttempts makes every attempt fail at once until the call is given up or
// n have failed, and returns the domain and time of each.
func (u *unit) failAttempts(n int) (domains []Domain, times []time.Duration) {
	for len(domains) < n && !u.phase.AtRest() {
		if u.phase == Waiting {
			due, _ := u.Deadline()
			u.wait(due - u.now)
			continue
		}
		domains, times = append(domains, u.Status().Domain), append(times, u.now)
		u.setUp().reply(fail)
	}
	return domains, times
}

// restart cuts the power for off, and returns the unit that starts afterwards.
func (u *unit) restart(off time.Duration, clock bool) *unit {
	next := newUnit(u.t, u.cfg, u.coverage)
	return next.send(Resume{Record: u.stored, Elapsed: u.now - u.savedAt + off, ElapsedKnown: clock})
}

// did requires the last actions, SaveRecord apart, in the words of brief.
func (u *unit) did(want string) *unit {
	u.t.Helper()
	require.Equal(u.t, want, brief(u.actions))
	return u
}

// asked requires that the last actions include each of want.
func (u *unit) asked(want ...Action) *unit {
	u.t.Helper()
	require.Subset(u.t, u.actions, want)
	return u
}

func (u *unit) refused(why Refusal) *unit {
	u.t.Helper()
	require.Equal(u.t, []Action{why}, u.actions)
	return u
}

func (u *unit) in(p Phase) *unit {
	u.t.Helper()
	require.Equal(u.t, p, u.Status().Phase)
	return u
}

func ims(serial uint32) ID { return ID{Serial: serial, Domain: IMS} }
func cs(serial uint32) ID  { return ID{Serial: serial, Domain: CS} }

const (
	manualURN    = "urn:service:sos.ecall.manual"
	automaticURN = "urn:service:sos.ecall.automatic"
)
