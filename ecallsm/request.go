package ecallsm

// This file holds what the occupants and the vehicle can ask for.

func (s *step) trigger(k Kind) {
	switch {
	case !k.isTriggered():
		s.do(ErrKind)
	case !k.isECall():
		s.triggerService(k)
	case k == Automatic && s.job.kind.isECall():
		s.crashInECall()
	case s.job.kind.isECall():
		s.sosInECall()
	case s.withPSAP():
		s.borrowCall(k)
	default:
		s.preempt()
		s.beginIncident(k)
		if k == Manual && s.cfg.T1 > 0 {
			s.become(Countdown)
			s.start(t1, s.cfg.T1)
			return
		}
		s.place()
	}
}

func (s *step) expiredT1() { s.place() }

// triggerService starts a test or reconfiguration call, which displaces nothing.
func (s *step) triggerService(k Kind) {
	switch {
	case !s.phase.AtRest():
		s.do(ErrBusy)
	case s.phase == Standby && s.incident.kind.isECall():
		s.do(ErrStandby)
	case !s.coverage.ECallOnly && s.ordinaryDomain("") == "":
		s.do(ErrNoService)
	default:
		s.beginIncident(k)
		s.place()
	}
}

// sosInECall relies on the eCall in hand, however old that proves to be.
func (s *step) sosInECall() {
	if s.inherited = (timerSet{}); s.phase != Waiting {
		s.do(ErrBusy)
		return
	}
	s.job.failures = 0 // somebody is there, so it starts afresh
	s.start(tRetry, s.cfg.RetryPeriod)
	s.attempt()
}

// crashInECall begins a new incident in the eCall in hand, whose attempt or call
// goes on.
func (s *step) crashInECall() {
	messageID := s.incident.messageID
	s.backToSpeech()
	s.beginIncident(Automatic)
	s.job.failures, s.job.drops, s.job.resumed, s.incident.preCrash = 0, 0, false, s.serial
	switch s.phase {
	case Joining:
	case Countdown:
		s.place()
	case Waiting:
		s.attempt()
	case OpeningBearer, Registering:
		s.incident.preCrash-- // this attempt's INVITE is yet to leave
	case Calling, Ringing:
		s.incident.messageID, s.call.outdated, s.call.bySIP = messageID, true, false
	case Answering:
		s.call = call{id: s.call.id, borrowed: true} // whoever it is, they know nothing of this crash
	default:
		s.incident.messageID = messageID // the PSAP counts on within a call
		s.offerMSD()
	}
}

// withPSAP reports whether the far end of a connected call is known to be a PSAP.
func (s *step) withPSAP() bool { return s.phase.Connected() && s.call.psap }

// borrowCall starts an eCall while a call with a PSAP is up already.
func (s *step) borrowCall(k Kind) {
	messageID := s.incident.messageID
	s.backToSpeech()
	s.report(Report{Topic: TopicEnded, Reason: Preempted})
	s.beginJob(k)
	s.beginIncident(k)
	if s.call.bySIP || s.call.taken {
		s.incident.messageID = messageID
	}
	s.job.placed = true
	s.report(Report{Topic: TopicConnected})
	s.start(t2, s.cfg.T2)
	s.stop(t9, t10)
	s.offerMSD()
}

// offerMSD pushes a new trigger's MSD in the call that is up, since RFC 8147 has no
// INFO that was not asked for. If the far end does not take it, the eCall is placed
// when the call ends.
func (s *step) offerMSD() {
	c := &s.call
	c.borrowed, c.bySIP, c.unanswered, c.taken = true, false, false, false
	if c.id.Incoming && s.job.kind == Automatic {
		s.start(tCaller, s.cfg.EmergRequest) // anybody can claim to be a PSAP
	}
	s.push()
}

func (s *step) dial(d Dial) {
	switch {
	case d.Emergency && (s.job.kind.isEmergency() || s.withPSAP()):
		s.do(ErrBusy)
	case d.Emergency:
		s.preempt()
		s.beginJob(Emergency)
		s.beginEmergency(dialledService(d, s.coverage.Visited))
		s.report(Report{Topic: TopicDialled})
		s.place()
	case !s.phase.AtRest():
		s.do(ErrBusy)
	case s.coverage.ECallOnly:
		s.do(ErrECallOnly)
	case s.ordinaryDomain("") == "":
		s.do(ErrNoService)
	default:
		s.beginJob(Ordinary)
		s.report(Report{Topic: TopicDialled})
		s.place()
	}
}

func (s *step) cancel() {
	if refusal := s.cancelRefusal(); refusal != "" {
		s.do(refusal)
		return
	}
	s.endCall(Cancelled)
	s.restoreDisplaced()
}

func (m *Machine) cancelRefusal() Refusal {
	switch {
	case m.phase.AtRest():
		return ErrNoCall
	case m.job.kind == Automatic:
		return ErrAutomatic
	case m.phase.Connected(), m.phase == Answering, m.job.kind == Manual && m.incident.committed():
		return ErrTooLate
	}
	return ""
}

func (s *step) hangUp() {
	switch {
	case !s.phase.Connected():
		s.cancel()
	case s.job.kind.isECall(), s.job.kind == CallBack && s.incident.kind.isECall():
		s.do(ErrPSAPEnds)
	default:
		s.endCall(HungUp)
	}
}

// preempt clears the way for a more urgent call.
func (s *step) preempt() {
	if !s.phase.AtRest() {
		s.endCall(Preempted)
	}
}
