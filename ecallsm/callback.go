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
	s.report(Report{Topic: TopicStandbyOver})
	if s.phase == Standby {
		s.rest()
	}
}

func (s *step) incoming(d Domain) {
	switch {
	case !s.running(t9):
		s.do(Reject{Domain: d})
	case s.phase == Standby, s.job.kind == Ordinary && s.incident.kind.isECall():
		s.preempt()
		s.beginJob(CallBack)
		s.answer(d)
	case s.redialYields():
		s.dropLine()
		s.answer(d)
		s.call.borrowed = true
	default:
		s.do(Reject{Domain: d})
	}
}

// redialYields reports whether an eCall that is still trying takes an incoming
// call instead. An attempt is withdrawn only if the PSAP has the MSD already.
func (s *step) redialYields() bool {
	if !s.job.kind.isECall() || s.phase.Connected() || s.phase == Answering {
		return false
	}
	return s.phase == Waiting || s.incident.delivered
}

func (s *step) answer(d Domain) {
	s.beginCall(d)
	s.call.id.Incoming = true
	s.become(Answering)
	s.start(tSetup, s.cfg.Setup)
	s.do(Answer{ID: s.call.id})
}

func (s *step) stepAnswering(e callEvent) {
	switch e := e.(type) {
	case Answered:
		s.connected(false)
	case CallEnded:
		s.attemptFailed(cmp.Or(e.Cause, Failed))
	}
}
