package ecallsm

import "cmp"

// This file holds T9 and the calls that are answered during it.

// expectsCallBack reports whether T9 follows the incident's call. An eCall that
// never connected may still have been seen by a PSAP.
func (s *step) expectsCallBack() bool {
	return s.incident.kind.isECall() || s.incident.kind == Test && s.incident.reached
}

func (s *step) rest() {
	if s.running(t9) {
		s.become(Standby)
	} else {
		s.become(Idle)
	}
}

func (s *step) expiredT9() {
	s.save = true // or a restart during T10 could bring it back
	s.displaced = displaced{}
	s.report(Report{Topic: TopicStandbyOver})
	if s.phase == Standby {
		s.rest()
	}
}

func (s *step) incoming(e Incoming) {
	switch {
	case !s.mayBeCallBack(e) || !s.yieldsTo(e):
		s.do(Reject{Domain: e.Domain})
	case s.job.kind.isEmergency():
		s.backToSpeech()
		s.dropCall()
		s.answer(e)
		// A call that has outlived a restart is the one that the job had placed.
		s.call.borrowed = !e.Established || !s.job.resumed
		s.call.concluded = !s.call.borrowed
	default:
		s.preempt()
		s.beginJob(CallBack)
		s.answer(e)
	}
}

// mayBeCallBack reports whether a PSAP can know of the incident.
func (s *step) mayBeCallBack(e Incoming) bool {
	trying := s.job.kind.isEmergency() && s.phase != Countdown
	return s.running(t9) || trying && (e.PSAP || e.Established || s.job.kind.isECall() && s.job.placed)
}

// yieldsTo reports whether the call in hand, if any, gives way to a call-back.
func (s *step) yieldsTo(e Incoming) bool {
	switch k := s.job.kind; {
	case k == Ordinary:
		return s.incident.kind.isEmergency()
	case k == Test, k == Reconfiguration, s.phase == Answering:
		return false
	case s.phase.Connected(): // only if it may have died, or is with nobody in particular
		return e.PSAP && (s.call.isSilent() || !s.call.psap)
	}
	return true
}

func (s *step) answer(e Incoming) {
	s.beginCall(e.Domain)
	s.call.id.Incoming = true
	s.call.psap = s.incident.kind.isEmergency() && (e.PSAP || e.Established)
	s.become(Answering)
	s.start(tSetup, s.cfg.Setup)
	s.do(Answer{ID: s.call.id})
}

// expiredCaller ends a call that would keep the eCall from being placed.
func (s *step) expiredCaller() {
	if s.owesMSD() && !s.call.taken {
		s.clear(Preempted)
	}
}

// canBeCalledBack reports whether the PSAP of the call in hand has the unit's
// number, and the unit the service to be reached at it.
func (s *step) canBeCalledBack() bool {
	c := s.coverage
	return !s.call.anonymous && (s.cfg.has(CS) && c.CS == Attached || s.cfg.has(IMS) && c.PS == Attached && c.Registered)
}

func (s *step) stepAnswering(e callEvent) {
	switch e := e.(type) {
	case Answered:
		e.MSDAcked = false
		s.connected(e)
	case CallEnded:
		s.attemptFailed(cmp.Or(e.Cause, Failed))
	}
}
