package ecallsm

// property is a rule that every transition must keep. check returns how it is
// broken, or nothing.
type property struct {
	name  string
	check func(t *transition) string
}

var (
	neverDropped   = property{"no triggered eCall is dropped silently", checkNeverDropped}
	alwaysTimed    = property{"no state waits without a timer", checkAlwaysTimed}
	neverHangsUp   = property{"the unit never hangs up on a PSAP but by rule", checkNeverHangsUp}
	neverLeftMuted = property{"speech is never left muted", checkNeverLeftMuted}
	answersInT9    = property{"calls are answered during T9 and not after", checkAnswersInT9}
	honestDelivery = property{"an MSD counts as delivered only if it arrived", checkHonestDelivery}
	oneCall        = property{"the machine and the devices have the same one call", checkOneCall}
	forgets        = property{"no incident outlives its retention", checkForgets}

	properties = []property{
		neverDropped, alwaysTimed, neverHangsUp, neverLeftMuted, answersInT9, honestDelivery, oneCall, forgets,
	}
)

func (s *state) runsAny(ts ...timer) bool {
	for _, t := range ts {
		if s.machine.timers[t] != 0 {
			return true
		}
	}
	return false
}

func checkNeverDropped(t *transition) string {
	if e, ok := t.event.(Trigger); ok && e.Kind.isECall() {
		if !t.to.open || t.to.incident != e.Kind && t.to.incident != Automatic {
			return "the trigger started no eCall"
		}
	}
	if m := &t.to.machine; t.to.open && (m.phase.AtRest() || m.job.kind != t.to.incident) {
		return "the eCall has gone with no report"
	}
	if !t.from.open || t.to.open || t.from.arrived || t.to.arrived || t.event == (powerCut{long: true}) {
		return ""
	}
	// The eCall is over and its MSD has not arrived.
	_, failed := reported(t.actions, TopicMSDFailed)
	l := t.from.line
	switch ended, _ := reported(t.actions, TopicEnded); {
	case ended.Reason == Cancelled && t.from.incident == Manual && byUser(t.event):
	case failed && t.outlived():
	case failed && ended.Reason == GaveUp && (!t.from.runsAny(tRetry) || t.event == expiry{tRetry} || is[Aged](t.event)):
	case l.eCall && l.tried && t.event == clearNormally(l.id):
	case l.eCall && l.offered && byRule(t):
	default:
		return "the eCall has ended before its MSD had a chance"
	}
	return ""
}

func byUser(e Event) bool { return e == Cancel{} || e == HangUp{} }

// byRule reports whether the move is one of the two that end a call to a PSAP.
func byRule(t *transition) bool {
	return t.event == expiry{t2} || t.event == clearDown(t.from.line.id)
}

func checkAlwaysTimed(t *transition) string {
	s, m := &t.to, &t.to.machine
	_, ticks := m.Deadline()
	var timed bool
	switch m.phase {
	case Idle:
		if m.coverage.ECallOnly && !m.detached && !s.runsAny(t10) {
			return "an eCall-only unit stays on the network without T10"
		}
		timed, ticks = true, true
	case Standby:
		timed = s.runsAny(t9)
	case Talking:
		if m.job.kind == Ordinary || m.job.kind == Emergency {
			return "" // the user can end it
		}
		timed = s.runsAny(t2)
	case Pushing, Sending, Confirming:
		timed = s.runsAny(t2) && s.runsAny(t5, t6, t7)
	default:
		timed = s.runsAny(t1, tJoin, tEmergReg, tEmergRequest, tSetup, tAlerting, tGap)
	}
	switch {
	case !timed || !ticks:
		return "nothing will end the phase " + string(m.phase)
	case s.bearer && m.phase.AtRest() && !s.runsAny(tBearerHold):
		return "nothing will close the emergency bearer"
	}
	return ""
}

func checkNeverHangsUp(t *transition) string {
	if is[powerCut](t.event) {
		return ""
	}
	l, late := t.from.line, t.from.late
	if e, ok := t.event.(Answered); ok && e.ID == l.id {
		l.stage = up
	}
	lost := is[CallEnded](t.event) && t.to.line != l
	ownVoiceCall := t.from.machine.job.kind == Emergency && t.event == HangUp{}
	protected := l.stage == up && l.psap && !lost && !byRule(t) && !ownVoiceCall
	for _, a := range t.actions {
		switch a {
		case Release{l.id}, Abandon{l.id}, CloseBearer{}, LeaveNetwork{}:
			if protected {
				return "it has cut off a PSAP"
			}
		case Release{late.id}:
			if late.psap && late.wanted && late.id.Domain == IMS && l.stage != up {
				return "it has turned down a PSAP's late answer, with no other call up"
			}
		}
	}
	return ""
}

func checkNeverLeftMuted(t *transition) string {
	s := &t.to
	switch {
	case s.muted && (s.line.stage != up || !s.runsAny(t5, t6, t7)):
		return "speech is muted with no transfer under way"
	case !s.muted && s.runsAny(t5, t6, t7):
		return "speech is not muted during a transfer"
	}
	return ""
}

func checkAnswersInT9(t *transition) string {
	incoming := is[Incoming](t.event)
	answered := has[Answer](t.actions)
	switch {
	case answered && (!incoming || !t.from.mayPick):
		return "it has answered outside T9"
	case incoming && answered == has[Reject](t.actions):
		return "an incoming call must be either answered or rejected"
	case incoming && !answered && t.from.mustPick && t.from.machine.phase.AtRest():
		return "it has rejected a call-back during T9"
	}
	return ""
}

func checkHonestDelivery(t *transition) string {
	if (t.to.machine.Status().MSDDelivered || t.to.stored.Delivered) && !t.to.arrived {
		return "no PSAP has the MSD of the last trigger"
	}
	return ""
}

func checkOneCall(t *transition) string {
	s, l := &t.to, t.from.line
	if s.line.id != s.machine.call.id || s.line.stage == up != s.machine.phase.Connected() || s.late.stage == up {
		return "they disagree about the call in hand"
	}
	if !inUse(l) || l.id == s.line.id {
		return ""
	}
	switch e := t.event.(type) {
	case powerCut, BearerResult, Redirected:
		return ""
	case CallEnded:
		if e.ID == l.id {
			return ""
		}
	}
	for _, a := range t.actions {
		if a == (Abandon{l.id}) || a == (Release{l.id}) {
			return ""
		}
	}
	return "a call was left on the devices"
}

func checkForgets(t *transition) string {
	s := &t.to
	kept := s.incident != "" || s.stored != Record{} || s.machine.incident != incident{}
	switch {
	case kept && t.outlived():
		return "it is still there"
	case kept && !s.runsAny(tRetention):
		return "nothing will erase it"
	}
	return ""
}
