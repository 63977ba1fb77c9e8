package ecallsm

// This file holds what the occupants and the vehicle can ask for.

func (s *step) trigger(k Kind) {
	if k.isECall() {
		s.inherited = timerSet{} // even if it is refused, it relies on the eCall in hand
	}
	switch {
	case !k.isTriggered():
		s.do(ErrKind)
	case !k.isECall():
		s.triggerService(k)
	case k == Automatic && s.job.kind == Manual:
		s.makeAutomatic()
	case s.job.kind.isECall():
		s.do(ErrBusy)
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
	case !s.phase.atRest():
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

// makeAutomatic handles a crash during a manual eCall. The attempt or call in
// hand goes on, but the PSAP has yet to hear of the crash: unless it asks for an
// MSD, the automatic eCall is placed when that call ends.
func (s *step) makeAutomatic() {
	s.job.kind, s.incident.kind = Automatic, Automatic
	s.incident.delivered, s.incident.reached = false, false
	s.incident.preCrash = s.serial
	s.job.drops = 0
	switch s.phase {
	case Countdown, Joining, Waiting:
	case OpeningBearer, Registering:
		s.incident.preCrash-- // this attempt's INVITE is yet to leave
	default:
		s.call.outdated = true
	}
	s.start(tRetry, s.cfg.RetryPeriod)
	s.report(Report{Topic: TopicTriggered})
	switch s.phase {
	case Countdown:
		s.place()
	case Waiting:
		s.attempt()
	}
}

// withPSAP reports whether the far end of a connected call is known to be a
// PSAP. A call-back could be from anybody until it asks for the MSD.
func (s *step) withPSAP() bool {
	if s.job.kind == CallBack {
		return s.phase.Connected() && s.incident.kind.isECall() && s.call.requested
	}
	return s.phase.Connected() && s.job.kind.isEmergency()
}

// borrowCall starts an eCall while a PSAP is on the line already. Hanging up is
// not allowed, so the MSD is offered in-band; if that fails, the eCall is placed
// when the call ends.
func (s *step) borrowCall(k Kind) {
	s.backToSpeech()
	s.report(Report{Topic: TopicEnded, Reason: Preempted})
	s.beginIncident(k)
	s.call = call{id: s.call.id, borrowed: true}
	s.connected(false)
}

func (s *step) dial(d Dial) {
	switch {
	case d.Emergency && (s.job.kind.isEmergency() || s.withPSAP()):
		s.do(ErrBusy)
	case d.Emergency:
		s.preempt()
		s.beginJob(Emergency)
		s.job.service = dialledService(d, s.coverage.Visited)
		s.start(tRetry, s.cfg.RedialPeriod)
		s.report(Report{Topic: TopicDialled})
		s.place()
	case !s.phase.atRest():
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
	switch {
	case s.phase.atRest():
		s.do(ErrNoCall)
	case s.job.kind == Automatic:
		s.do(ErrAutomatic)
	case s.phase.Connected(), s.phase == Answering, s.job.kind == Manual && s.incident.reached:
		s.do(ErrTooLate)
	default:
		s.endCall(Cancelled)
	}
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
	if !s.phase.atRest() {
		s.endCall(Preempted)
	}
}
