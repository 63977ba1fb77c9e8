package ecallsm

import "cmp"

// This file takes a call from its answer to its end.

func (s *step) connected(msdAcked bool) {
	k := s.job.kind
	s.job.failures, s.job.hurry = 0, false
	s.become(Talking)
	s.report(Report{Topic: TopicConnected})
	if k != Ordinary && k != Emergency {
		s.start(t2, s.cfg.T2)
	}
	if k.isTriggered() {
		s.stop(t9, t10) // both run from the end of this call
	}
	switch {
	case !k.sendsMSD():
	case msdAcked:
		s.acknowledged(ViaSIP)
	case !s.call.borrowed || !s.incident.delivered:
		s.push()
	}
	if k.isTriggered() && !s.call.standsIn() {
		s.incident.reached = true
	}
}

// stepConnected serves Talking, Pushing and Confirming, and all but the LL-ACK
// of Sending.
func (s *step) stepConnected(e callEvent) {
	switch e := e.(type) {
	case AppAck:
		s.appAck(e.Value)
	case EmergencyDetected:
		s.emergencyDetected()
	case CallEnded:
		s.disconnected(cmp.Or(e.Cause, Failed))
	}
}

func (s *step) disconnected(cause Reason) {
	if s.phase.Muted() {
		s.transferFailed(cause)
	}
	if s.mustRedial(cause) {
		s.redial(cause)
	} else {
		s.finish(cause)
	}
}

func (s *step) expiredT2() { s.clear(TooLong) }

// clear hangs up on a PSAP by one of the two rules that allow it. That is final,
// unless the eCall has not yet had a call of its own.
func (s *step) clear(why Reason) {
	if s.phase.Muted() {
		s.transferFailed(why)
	}
	s.dropLine()
	if s.call.standsIn() && s.mustRedial(why) {
		s.redial(why)
	} else {
		s.finish(why)
	}
}

// endCall hangs up, or withdraws the attempt, and ends the job.
func (s *step) endCall(why Reason) {
	s.dropLine()
	s.finish(why)
}

func (s *step) dropLine() {
	switch {
	case s.phase.Connected():
		s.do(Release{ID: s.call.id})
	case s.call != call{}:
		s.do(Abandon{ID: s.call.id})
	}
}

func (s *step) beginJob(k Kind) {
	s.job = job{kind: k}
	s.closed = s.serial
}

// finish ends the job, whose call is gone, and starts the timers that follow it.
func (s *step) finish(why Reason) {
	s.report(Report{Topic: TopicEnded, Reason: why})
	if k := s.job.kind; k.isTriggered() && why != Cancelled {
		if s.expectsCallBack() {
			s.start(t9, s.cfg.T9)
		}
		if s.coverage.ECallOnly {
			s.start(t10, s.cfg.T10)
		}
	}
	s.job, s.call, s.closed = job{}, call{}, s.serial
	s.stop(tRetry)
	s.rest()
}
