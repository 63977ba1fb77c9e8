package ecallsm

import (
	"cmp"
	"time"
)

// Machine is the whole state. It is a plain value: copy it, or compare it with
// ==. Make one with [New].
type Machine struct {
	cfg       Config
	phase     Phase
	coverage  Coverage
	incident  incident
	displaced displaced
	job       job
	call      call
	timers    timers
	inherited timerSet // the timers that date from a resumed record

	serial   uint32 // of the last ID issued
	closed   uint32 // IDs up to this one belong to jobs that are over
	bearer   bool   // the emergency bearer has been asked for
	detached bool   // an eCall-only unit is off the network
}

// New returns an idle machine that knows of no coverage.
func New(cfg Config) *Machine {
	return &Machine{cfg: cfg.withDefaults(), phase: Idle}
}

// Step expires the timers that are due, takes one event, and returns what to
// do, in order. now is the time since any fixed moment, and never decreases.
func (m *Machine) Step(now time.Duration, e Event) []Action {
	s := step{Machine: m, now: now}
	before := s.record()
	s.expireTimers()
	s.handle(e)
	s.tendBearer()
	s.tendNetwork()
	s.tendRecord(before)
	return s.actions
}

// Deadline returns when the next [Tick] is due, on the clock given to Step. It
// reports false if no timer is running. Ask again after each Step.
func (m *Machine) Deadline() (time.Duration, bool) {
	t, ok := m.timers.next()
	return m.timers[t], ok
}

// Status returns the present state in brief.
func (m *Machine) Status() Status {
	return Status{
		Phase:        m.phase,
		Kind:         cmp.Or(m.job.kind, m.incident.kind),
		Domain:       m.call.id.Domain,
		Call:         m.call.id,
		Attempts:     m.job.attempts,
		MSDDelivered: m.incident.delivered,
		Cancellable:  m.job.kind == Manual && !m.job.resumed && m.cancelRefusal() == "",
	}
}

// step is a Machine during one Step.
type step struct {
	*Machine
	now     time.Duration
	actions []Action
	save    bool // save the record even if it reads the same
}

func (s *step) do(a Action) { s.actions = append(s.actions, a) }

// report fills in what every report says about the call in hand.
func (s *step) report(r Report) {
	status := s.Status()
	r.Kind, r.Domain, r.Attempt = status.Kind, status.Domain, status.Attempts
	s.do(r)
}

func (s *step) handle(e Event) {
	switch e := e.(type) {
	case Trigger:
		s.trigger(e.Kind)
	case Dial:
		s.dial(e)
	case Cancel:
		s.cancel()
	case HangUp:
		s.hangUp()
	case Coverage:
		s.coverageChanged(e)
	case Incoming:
		s.incoming(e)
	case Resume:
		s.resume(e)
	case Aged:
		s.aged(e.By)
	case MSDRequested:
		s.msdRequested(e)
	case callEvent:
		if e.id() == s.call.id {
			s.stepCall(e)
		} else {
			s.stepStale(e)
		}
	}
}

// stepCall passes an event of the call in hand to its phase.
func (s *step) stepCall(e callEvent) {
	switch s.phase {
	case OpeningBearer:
		s.stepOpeningBearer(e)
	case Registering:
		s.stepRegistering(e)
	case Calling:
		s.stepCalling(e)
	case Ringing:
		s.stepRinging(e)
	case Answering:
		s.stepAnswering(e)
	case Talking, Pushing, Confirming:
		s.stepConnected(e)
	case Sending:
		s.stepSending(e)
	}
}
