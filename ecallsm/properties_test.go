package ecallsm

// property is a rule that every transition must keep. check returns how it is
// broken, or nothing.
type property struct {
	name  string
	check func(t *transition) string
}

var (
	neverDropped   = property{"no triggered eCall is dropped silently", checkNeverDropped}
	getsVoice      = property{"no eCall ends before the occupants have spoken, but by rule", checkGetsVoice}
	keepsCrash     = property{"a cancelled SOS leaves the incident before it", checkKeepsCrash}
	yieldsToCrash  = property{"no caller holds up a crash's eCall", checkYieldsToCrash}
	alwaysTimed    = property{"no state waits without a timer", checkAlwaysTimed}
	neverHangsUp   = property{"the unit never hangs up on a PSAP but by rule", checkNeverHangsUp}
	neverLeftMuted = property{"speech is never left muted", checkNeverLeftMuted}
	answersInT9    = property{"calls are answered during an incident, and not after", checkAnswersInT9}
	honestDelivery = property{"an MSD counts as delivered only if it arrived", checkHonestDelivery}
	oneCall        = property{"the machine and the devices have the same one call", checkOneCall}
	forgets        = property{"no incident outlives its retention", checkForgets}

	properties = []property{
		neverDropped, getsVoice, keepsCrash, yieldsToCrash, alwaysTimed, neverHangsUp, neverLeftMuted, answersInT9, honestDelivery, oneCall, forgets,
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
		if e.Kind == Automatic && !has[BeginIncident](t.actions) {
			return "the crash has no MSD of its own"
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
	l := t.from.leg
	switch ended, _ := reported(t.actions, TopicEnded); {
	case ended.Reason == Cancelled && t.from.incident == Manual && byUser(t.event):
	case failed && t.outlived():
	case failed && t.ranOutOfTime():
	case (l.eCall && l.tried || l.taken) && t.event == clearNormally(l.id):
	case (l.eCall && l.offered || l.taken) && byRule(t):
	default:
		return "the eCall has ended before its MSD had a chance"
	}
	return ""
}

// ranOutOfTime reports whether an eCall has been given up as the rules allow.
func (t *transition) ranOutOfTime() bool {
	ended, _ := reported(t.actions, TopicEnded)
	periodOver := !t.from.runsAny(tRetry) || t.event == expiry{tRetry} || is[Aged](t.event)
	mustPersist := t.from.incident == Automatic && !t.from.reached && !t.from.machine.cfg.GiveUp
	return ended.Reason == GaveUp && periodOver && !mustPersist
}

func checkGetsVoice(t *transition) string {
	l, m := t.from.leg, &t.from.machine
	if t.to.open && t.to.leg.sound == SoundLost {
		return "it stays in a call with no sound"
	}
	if !t.from.open || t.to.open {
		return ""
	}
	c := m.coverage
	reachable := !l.anonymous && (m.cfg.has(CS) && c.CS == Attached || m.cfg.has(IMS) && c.Registered)
	// A call that drops before its silence has shown counts as having had sound.
	spoke := l.stage == up && (l.heard || l.sound == 0)
	switch {
	case t.outlived(), t.ranOutOfTime(), byUser(t.event) && t.from.incident == Manual:
	case t.event == clearNormally(l.id), byRule(t):
	case t.event == fail(l.id) && spoke && reachable:
	case t.event == busyWithAck(l.id) && m.cfg.WaitAfterBusyAck && reachable:
	default:
		return "the eCall is over, and no call-back can be counted on"
	}
	return ""
}

func checkKeepsCrash(t *transition) string {
	ended, _ := reported(t.actions, TopicEnded)
	if status := t.to.machine.Status(); ended.Reason == Cancelled && t.from.earlier &&
		(status.Phase != Standby || (status.Kind == Automatic) != t.from.crashed || t.to.stored.Kind != status.Kind) {
		return "a call-back would not get that incident's MSD"
	}
	return ""
}

// checkYieldsToCrash lets a marked caller stay who came after the crash, and so knows of it.
func checkYieldsToCrash(t *transition) string {
	s, l := &t.to, t.to.leg
	justCrashed := t.event == Trigger{Automatic}
	if s.open && !s.arrived && l.stage == up && l.id.Incoming && (justCrashed || !l.psap && is[Answered](t.event)) && !s.runsAny(tCaller) {
		return "nothing will end the call if the caller does not take the MSD"
	}
	if t.event == (expiry{tCaller}) && s.open && !s.arrived && l.stage == up && !l.taken {
		return "the caller has not taken the MSD, and stays"
	}
	return ""
}

func byUser(e Event) bool { return e == Cancel{} || e == HangUp{} }

// byRule reports whether the move is one of the two that end a call to a PSAP.
func byRule(t *transition) bool {
	return t.event == expiry{t2} || t.event == clearDown(t.from.leg.id)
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
	l, late := t.from.leg, t.from.late
	if e, ok := t.event.(Answered); ok && e.ID == l.id {
		l.stage = up
	}
	lost := is[CallEnded](t.event) && t.to.leg != l
	ownVoiceCall := t.from.machine.job.kind == Emergency && t.event == HangUp{}
	unheard := t.event == soundLost(l.id) || t.event == expiry{tSound} || t.event == markedCall && l.sound > SoundFlowing
	inTheWay := t.event == expiry{tCaller} && l.id.Incoming && !l.taken
	protected := l.stage == up && l.psap && !lost && !byRule(t) && !ownVoiceCall && !unheard && !inTheWay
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
	case s.muted && (s.leg.stage != up || !s.runsAny(t5, t6, t7)):
		return "speech is muted with no transfer under way"
	case !s.muted && s.runsAny(t5, t6, t7):
		return "speech is not muted during a transfer"
	}
	return ""
}

func checkAnswersInT9(t *transition) string {
	call, incoming := t.event.(Incoming)
	answered, s := has[Answer](t.actions), &t.from
	trying := s.open && s.placed || s.machine.job.kind.isEmergency() && (call.PSAP || call.Established)
	free := s.leg.stage < pickingUp || call.PSAP && s.leg.sound == SoundPaused
	switch {
	case answered && (!incoming || !s.mayPick && !trying):
		return "it has answered outside an incident"
	case incoming && answered == has[Reject](t.actions):
		return "an incoming call must be either answered or rejected"
	case incoming && !answered && free && (s.mustPick || s.open && s.placed):
		return "it has rejected a call-back"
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
	s, l := &t.to, t.from.leg
	if s.leg.id != s.machine.call.id || s.leg.stage == up != s.machine.phase.Connected() || s.late.stage == up {
		return "they disagree about the call in hand"
	}
	if !inUse(l) || l.id == s.leg.id {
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
