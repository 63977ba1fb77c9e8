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

// msdAge says which trigger an MSD tells of.
type msdAge uint8

const (
	none msdAge = iota
	fresh
	stale
)

// leg is an attempt or a call as the devices and the far end see it.
type leg struct {
	id        ID
	stage     stage
	ordinary  bool
	psap      bool       // the far end is known to be a PSAP
	anonymous bool       // and has no number to call back
	eCall     bool       // it was placed for the eCall in hand
	wanted    bool       // the call that it was placed for has not ended
	invited   msdAge     // the MSD that has gone by SIP
	inband    msdAge     // the one that has gone in-band and had no AL-ACK
	offered   bool       // the eCall's present MSD has been offered on it
	tried     bool       // and that transfer has run its course
	taken     bool       // the far end has asked for it and got it
	sound     SoundState // zero until there is news of it
	heard     bool
}

type world struct {
	leg  leg
	late leg // the last call abandoned, which may yet be answered

	incident Kind
	earlier  bool   // an eCall's incident lies behind an SOS that can be cancelled
	crashed  bool   // that was of a crash
	told     bool   // and a PSAP has its MSD
	built    msdAge // of the MSD last built, within one step
	open     bool   // an eCall has been triggered and not reported as ended
	placed   bool   // an INVITE or a dial of it has left
	arrived  bool   // a PSAP has the MSD of the last trigger
	reached  bool   // a call placed for it has had sound
	mayPick  bool   // T9 allows an answer
	mustPick bool   // an eCall has ended, and T9 has not
	muted    bool
	bearer   bool
	limited  bool // circuit-switched service is
	survivor bool // the modem holds an emergency call from before the restart
	stored   Record
	undated  bool // the incident was resumed with no clock, and no trigger has followed
}

// hear takes an event on its way to the machine.
func (w *world) hear(e Event) {
	w.survivor = false
	switch e := e.(type) {
	case Trigger:
		w.undated = w.undated && !e.Kind.isECall()
	case Coverage:
		w.limited = e.CS == Limited
	case Alerting, Queued:
		w.leg.stage = alerted
	case Answered:
		l := w.legOf(e.ID)
		l.stage = up
		w.receive(l.invited, e.MSDAcked)
		if !e.AwaitsSound {
			l.sound, l.heard = SoundFlowing, true
		}
	case Sound:
		w.leg.sound, w.leg.heard = e.State, w.leg.heard || e.State == SoundFlowing
	case CallEnded:
		l := w.legOf(e.ID)
		w.receive(l.invited, e.MSDAcked)
		w.mayPick = w.mayPick || e.MSDAcked
		*l = leg{}
	case Redirected, BearerResult:
		w.leg = leg{}
	case EmergencyDetected:
		w.leg.psap = true
	case MSDRequested:
		w.leg.psap = w.leg.psap || w.leg.id.Incoming && w.incident.isECall()
	case MSDAck:
		w.receive(w.leg.invited, true)
	case LinkAck:
		w.leg.tried, w.leg.taken = w.leg.offered, w.leg.taken || w.leg.inband == fresh
	case AppAck:
		w.receive(w.leg.inband, true)
		w.leg.inband = none
	}
}

func (w *world) expire(t timer) {
	switch t {
	case t5, t6, t7:
		w.leg.tried = w.leg.offered
	case t9:
		w.mayPick, w.mustPick, w.earlier = false, false, false
	case tSound:
		w.leg.sound = SoundLost
	}
}

func (w *world) receive(msd msdAge, ok bool) { w.arrived = w.arrived || ok && msd == fresh }

// obey carries out one action, which follows from e.
func (w *world) obey(a Action, e Event) {
	switch a := a.(type) {
	case OpenBearer:
		w.leg, w.bearer = leg{id: a.ID, stage: wantsBearer}, true
	case CloseBearer:
		w.bearer = false
	case Register:
		w.leg = leg{id: a.ID, stage: wantsRegistration}
	case Invite:
		w.place(a.ID, a.Kind, a.Anonymous)
		if a.WithMSD {
			w.leg.invited, w.leg.offered = w.built, true
		}
	case DialCS:
		w.place(a.ID, a.Kind, w.limited)
	case Answer:
		call, _ := e.(Incoming)
		w.leg = leg{id: a.ID, stage: pickingUp, psap: (call.PSAP || call.Established) && w.incident.isECall()}
		w.leg.eCall, w.leg.offered, w.leg.tried = call.Established, call.Established, call.Established
	case Abandon:
		if w.leg.stage >= placed && w.late.stage != up {
			w.late = w.leg
			w.late.stage = placed
		}
		w.leg = leg{}
	case Release:
		*w.legOf(a.ID) = leg{}
	case BuildMSD:
		if w.built = stale; a.Kind == w.incident {
			w.built = fresh
		}
	case StartPush:
		w.leg.offered = true
	case SendMSD:
		w.leg.offered = true
		if a.Via == ViaInband {
			w.leg.inband = w.built
		} else {
			w.receive(w.built, true)
			w.leg.invited, w.leg.taken = w.built, w.built == fresh
		}
	case Mute:
		w.muted = a.On
	case BeginIncident:
		w.begin(a.Kind)
	case RestoreIncident:
		if w.incident, w.arrived, w.earlier, w.mustPick = Manual, w.told, false, true; w.crashed {
			w.incident = Automatic
		}
	case SaveRecord:
		w.stored = a.Record
	case EraseIncident:
		w.stored, w.incident, w.undated, w.earlier, w.reached = Record{}, "", false, false, false
		w.arrived, w.mayPick, w.mustPick, w.leg.eCall = false, false, false, false
	case Report:
		if (a.Topic == TopicDialled || a.Topic == TopicEmergency) && a.Kind == Emergency && !w.incident.isECall() {
			w.undated = false // this call has an incident of its own
		}
		w.read(a)
	}
}

func (w *world) begin(k Kind) {
	w.earlier = k == Manual && w.mustPick
	w.crashed, w.told = k == Manual && w.incident == Automatic, k == Manual && w.arrived
	w.placed = w.placed && w.open
	w.late.wanted = w.late.wanted && w.open
	w.incident, w.open, w.arrived, w.reached, w.mustPick, w.undated = k, k.isECall(), false, false, false, false
	for _, l := range []*leg{&w.leg, &w.late} {
		l.eCall = l.eCall && l.stage < pickingUp // a call that is up can only be borrowed
		l.offered, l.tried, l.taken = false, false, false
		l.invited, l.inband = min(2*l.invited, stale), min(2*l.inband, stale)
		l.psap = l.psap && l.stage != pickingUp
	}
}

func (w *world) place(id ID, k Kind, anonymous bool) {
	w.leg = leg{id: id, stage: placed, ordinary: k == Ordinary, psap: k.isEmergency(), anonymous: anonymous, eCall: k.isECall(), wanted: true}
	w.placed = true
}

func (w *world) read(r Report) {
	switch r.Topic {
	case TopicConnected:
		if w.late.stage == up { // adopted
			w.leg, w.late = w.late, leg{}
		}
		w.open = w.open || r.Kind.isECall()
		w.mustPick = w.mustPick && !r.Kind.isTriggered()
	case TopicDropped:
		w.mayPick, w.placed, w.open = true, true, r.Kind.isECall()
	case TopicEnded:
		w.open, w.late.wanted = false, false
		if r.Kind.isTriggered() && r.Reason != Cancelled {
			w.mayPick, w.mustPick, w.earlier = true, r.Kind.isECall(), false
		}
	}
}

// conclude follows all the actions of a move.
func (w *world) conclude() {
	w.placed = w.placed || w.leg.stage == up
	w.reached = w.reached || w.leg.eCall && w.leg.heard
	w.earlier = w.earlier && !w.arrived && !w.reached
	if !w.open {
		w.placed = false
	}
	if w.incident != Manual || !w.open {
		w.crashed, w.told = false, false
	}
}

// losePower leaves only the store, the modem's call and what the PSAP knows.
func (w *world) losePower(inCall bool) {
	*w = world{
		incident: w.incident,
		open:     w.open,
		placed:   true, // the unit cannot know that it had not
		arrived:  w.arrived,
		reached:  w.reached,
		mayPick:  w.mayPick || inCall,
		mustPick: w.mustPick || w.open,
		limited:  w.limited,
		survivor: w.leg.stage == up && w.leg.id.Domain == CS && w.leg.eCall,
		stored:   w.stored,
	}
}

func (w *world) legOf(id ID) *leg {
	if id == w.late.id {
		return &w.late
	}
	return &w.leg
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
