package ecallsm

import "slices"

// This file holds all that is outside the machine in an exploration: the
// devices, the store and the PSAP. It learns only from events and actions.

// stage is how far the devices have got with a call.
type stage uint8

const (
	noCall stage = iota
	wantsBearer
	wantsRegistration
	placed
	alerted
	pickingUp
	up
)

// line is an attempt or a call as the devices and the far end see it.
type line struct {
	id       ID
	stage    stage
	ordinary bool
	psap     bool // the far end is known to be a PSAP
	eCall    bool // it was placed for the eCall in hand
	wanted   bool // the call that it was placed for has not ended
	invited  Kind // of the MSD in the INVITE
	inband   Kind // of the MSD that has gone in-band and had no AL-ACK
	offered  bool // the eCall's present MSD has been offered on it
	tried    bool // and that transfer has run its course
}

type world struct {
	line line
	late line // the last call abandoned, which may yet be answered

	incident Kind
	built    Kind // of the MSD last built, within one step
	open     bool // an eCall has been triggered and not reported as ended
	arrived  bool // a PSAP has the MSD of the last trigger
	mayPick  bool // T9 allows an answer
	mustPick bool // an eCall has ended, and T9 has not
	muted    bool
	bearer   bool
	stored   Record
	undated  bool // the incident was resumed with no clock, and no trigger has followed
}

// hear takes an event on its way to the machine.
func (w *world) hear(e Event) {
	switch e := e.(type) {
	case Trigger:
		w.undated = w.undated && !e.Kind.isECall()
	case Alerting:
		w.line.stage = alerted
	case Answered:
		l := w.lineOf(e.ID)
		l.stage = up
		w.receive(l.invited, e.MSDAcked)
	case CallEnded:
		l := w.lineOf(e.ID)
		w.receive(l.invited, e.MSDAcked)
		w.mayPick = w.mayPick || e.MSDAcked
		*l = line{}
	case Redirected, BearerResult:
		w.line = line{}
	case EmergencyDetected:
		w.line.psap = true
	case MSDRequested:
		w.line.psap = w.line.psap || w.line.id.Incoming && w.incident.isECall()
	case LinkAck:
		w.line.tried = w.line.offered
	case AppAck:
		w.receive(w.line.inband, true)
		w.line.inband = ""
	}
}

func (w *world) expire(t timer) {
	switch t {
	case t5, t6, t7:
		w.line.tried = w.line.offered
	case t9:
		w.mayPick, w.mustPick = false, false
	}
}

func (w *world) lineOf(id ID) *line {
	if id == w.late.id {
		return &w.late
	}
	return &w.line
}

func (w *world) receive(msd Kind, ok bool) {
	w.arrived = w.arrived || ok && msd != "" && msd == w.incident
}

// obey carries out one action.
func (w *world) obey(a Action) {
	switch a := a.(type) {
	case OpenBearer:
		w.line, w.bearer = line{id: a.ID, stage: wantsBearer}, true
	case CloseBearer:
		w.bearer = false
	case Register:
		w.line = line{id: a.ID, stage: wantsRegistration}
	case Invite:
		w.place(a.ID, a.Kind)
		if a.WithMSD {
			w.line.invited, w.line.offered = w.built, true
		}
	case DialCS:
		w.place(a.ID, a.Kind)
	case Answer:
		w.line = line{id: a.ID, stage: pickingUp}
	case Abandon:
		if w.line.stage >= placed && w.late.stage != up {
			w.late = w.line
			w.late.stage = placed
		}
		w.line = line{}
	case Release:
		*w.lineOf(a.ID) = line{}
	case BuildMSD:
		w.built = a.Kind
	case StartPush:
		w.line.offered = true
	case SendMSD:
		w.line.offered = true
		if a.Via == ViaInband {
			w.line.inband = w.built
		} else {
			w.receive(w.built, true)
		}
	case Mute:
		w.muted = a.On
	case BeginIncident:
		w.mustPick, w.late.wanted, w.undated = false, false, false
		for _, l := range []*line{&w.line, &w.late} {
			l.eCall, l.invited, l.inband = false, "", ""
		}
	case SaveRecord:
		w.stored = a.Record
	case EraseIncident:
		w.stored, w.incident, w.undated = Record{}, "", false
		w.arrived, w.mayPick, w.mustPick, w.line.eCall = false, false, false, false
	case Report:
		w.read(a)
	}
}

func (w *world) place(id ID, k Kind) {
	w.line = line{id: id, stage: placed, ordinary: k == Ordinary, psap: k.isEmergency(), eCall: k.isECall(), wanted: true}
}

func (w *world) read(r Report) {
	switch r.Topic {
	case TopicTriggered:
		w.incident, w.open, w.arrived = r.Kind, r.Kind.isECall(), false
		w.line.offered, w.line.tried, w.late.offered = false, false, false
	case TopicConnected:
		if w.late.stage == up { // adopted
			w.line, w.late = w.late, line{}
		}
		w.open = w.open || r.Kind.isECall()
		w.mustPick = w.mustPick && !r.Kind.isTriggered()
	case TopicDropped:
		w.mayPick = true
	case TopicEnded:
		w.open, w.late.wanted = false, false
		if r.Kind.isTriggered() && r.Reason != Cancelled {
			w.mayPick, w.mustPick = true, r.Kind.isECall()
		}
	}
}

// losePower leaves only the store and what the PSAP knows.
func (w *world) losePower(inCall bool) {
	*w = world{
		incident: w.incident,
		open:     w.open && !w.arrived,
		arrived:  w.arrived,
		mayPick:  w.mayPick || inCall,
		mustPick: w.mustPick || w.open,
		stored:   w.stored,
	}
}

func is[E Event](e Event) bool { _, ok := e.(E); return ok }

// has reports whether actions holds one of type A.
func has[A Action](actions []Action) bool {
	return slices.ContainsFunc(actions, func(a Action) bool { _, ok := a.(A); return ok })
}

// reported returns the first report on a topic.
func reported(actions []Action, topic Topic) (Report, bool) {
	for _, a := range actions {
		if r, ok := a.(Report); ok && r.Topic == topic {
			return r, true
		}
	}
	return Report{}, false
}
