// Package incident decides all that outlives a call: whether a trigger is new or the
// one on record, which position and time are true, which vehicle data belong to it,
// and what a record found at boot means.
//
// It is pure, like ecallsm, whose machine it holds and drives. An [Event] and what the
// unit senses go into [Machine.Step], and the call machine's actions come out. The
// MSD to send and the state to store are then read from the Machine.
package incident

import (
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/msd"
)

// Config holds the settings.
type Config struct {
	Calls ecallsm.Config
	// Vehicle is the MSD as far as the config gives it.
	Vehicle msd.Message
	// KeepPosition stores the last position while the ignition is off.
	KeepPosition bool
	// RadioWait is the longest that a stored incident waits for [RadioReady].
	RadioWait time.Duration
}

// Now is what the unit senses at the instant of a Step.
type Now struct {
	Moment
	Position gnss.Position
}

// Machine is the whole state. It is a plain value: copy it, or compare it with ==.
type Machine struct {
	cfg   Config
	calls ecallsm.Machine

	vehicle   vehicle
	current   report
	displaced report // comes back if the SOS that followed it is cancelled
	boot      boot
	ringing   ringing
	stored    Stored
}

// New returns a machine that knows of no incident.
func New(cfg Config) *Machine { return &Machine{cfg: cfg, calls: *ecallsm.New(cfg.Calls)} }

// Step takes one event, and returns what to do, in order. A request is accepted unless
// there is an [ecallsm.Refusal] among the actions.
func (m *Machine) Step(now Now, e Event) []ecallsm.Action {
	s := step{Machine: m, now: now}
	s.current.date(now.Moment)
	s.displaced.date(now.Moment)
	s.drive(ecallsm.Tick{})
	switch e := e.(type) {
	case Trigger:
		s.trigger(e.Kind, e.Data)
	case CrashSignal:
		s.crashSignal(e)
	case CrashReleased:
		s.crashReleased(e.Source)
	case Ignition:
		s.ignition(e.On)
	case Update:
		s.update(e.Data)
	case Found:
		s.found(e.Stored)
	case RadioReady:
		s.boot.radioReady = msd.Some(now.Uptime)
	case Call:
		s.call(e.Event)
	}
	s.tendResume()
	s.tendRinging()
	s.tendParked()
	s.tendRecord()
	return s.actions
}

// Deadline returns the uptime at which the next [Tick] is due, if any is.
func (m *Machine) Deadline() (time.Duration, bool) {
	first, running := m.calls.Deadline()
	for _, due := range [...]msd.Optional[time.Duration]{m.boot.due, m.ringing.due} {
		if due.Present && (!running || due.Value < first) {
			first, running = due.Value, true
		}
	}
	return first, running
}

// Status is the call machine's.
func (m *Machine) Status() ecallsm.Status { return m.calls.Status() }

// Stored returns what the store should hold.
func (m *Machine) Stored() Stored { return m.stored }

// Report returns the open incident's MSD and position as they stand. An action that
// carries an MSD carries this one.
func (m *Machine) Report() (message msd.Message, position gnss.Position, open bool) {
	return m.current.message(&m.vehicle), m.current.position, m.current.open
}

// Preview returns the MSD that a manual eCall would carry now.
func (m *Machine) Preview(now Now) msd.Message {
	s := step{Machine: m, now: now}
	r := s.newReport(ecallsm.Manual)
	return r.message(&m.vehicle)
}

// step is a Machine during one Step.
type step struct {
	*Machine
	now     Now
	actions []ecallsm.Action
	// data came with the trigger in hand, and is for the incident that it begins.
	data Data
	// record is the call machine's, if it has asked for one to be saved.
	record msd.Optional[ecallsm.Record]
}

// drive steps the call machine, does what concerns the incident, and passes the rest on.
func (s *step) drive(e ecallsm.Event) {
	for _, action := range s.calls.Step(s.now.Uptime, e) {
		switch a := action.(type) {
		case ecallsm.BeginIncident:
			s.begin(a.Kind)
		case ecallsm.RestoreIncident:
			s.current, s.displaced = s.displaced, report{}
		case ecallsm.BuildMSD:
			s.current.base.Identifier = a.MessageID
			s.current.date(s.now.Moment)
			s.current.locate(s.now)
		case ecallsm.SaveRecord:
			s.record = msd.Some(a.Record)
		case ecallsm.EraseIncident:
			s.current, s.displaced = report{}, report{}
			s.record, s.stored.Incident = msd.Optional[ecallsm.Record]{}, Record{}
		default:
			s.observe(action)
			s.actions = append(s.actions, action)
		}
	}
}

// observe notes when a PSAP has taken an MSD. Its later ones must then have the same
// timestamp (EN 15722).
func (s *step) observe(action ecallsm.Action) {
	r, _ := action.(ecallsm.Report)
	if r.Topic == ecallsm.TopicMSDRequested || r.Topic == ecallsm.TopicMSDAcknowledged && s.Status().MSDDelivered {
		s.current.accepted = true
	}
}

func (s *step) call(e ecallsm.Event) {
	switch e := e.(type) {
	case ecallsm.Incoming:
		s.incoming(e)
	case ecallsm.Coverage:
		s.boot.hasService = max(e.CS, e.PS) != ecallsm.Unavailable
		s.drive(e)
	case ecallsm.Dial:
		s.resumeAtOnce()
		s.drive(e)
	default:
		s.drive(e)
	}
}
