package ecallsm

import "cmp"

// This file takes a call from its answer to its end.

func (s *step) connected(e Answered) {
	k, c := s.job.kind, &s.call
	s.job.hurry, s.job.placed = false, true
	s.become(Talking)
	s.report(Report{Topic: TopicConnected})
	if k != Ordinary && k != Emergency {
		s.start(t2, s.cfg.T2)
	}
	if k.isTriggered() {
		s.stop(t9, t10) // both run from the end of this call
	}
	if e.MSDAcked && k.sendsMSD() {
		s.acknowledged(ViaSIP)
		c.borrowed = c.outdated // this PSAP may take an MSD only in an INVITE
	}
	// Each PSAP that answers is offered the MSD, but a caller only one that is owed.
	if k.sendsMSD() && (!s.incident.delivered || !c.id.Incoming && !c.concluded) {
		s.push()
	}
	if s.owesMSD() && !c.psap {
		s.start(tCaller, s.cfg.EmergRequest)
	}
	if c.outdated = false; e.AwaitsSound {
		s.start(tSound, s.cfg.Setup)
	} else {
		s.heard()
	}
}

func (s *step) sound(state SoundState) {
	s.stop(tSound)
	s.call.sound = state
	switch {
	case state == SoundLost:
		s.soundLost()
	case state == SoundFlowing && !s.call.heard:
		s.heard()
		// A modem may route the sound seconds after the answer. T3 and T5 run from then.
		if s.call.id.Domain == CS && (s.phase == Pushing || s.phase == Talking && s.job.kind.sendsMSD() && !s.incident.delivered) {
			s.push()
		}
	}
}

func (s *step) heard() {
	s.call.heard, s.job.failures = true, 0
	if s.job.kind.isTriggered() && !s.call.borrowed {
		s.incident.reached = true
	}
}

// soundLost leaves a call in which nobody can be heard. One that the occupant has
// made for some other purpose is theirs to end.
func (s *step) soundLost() {
	s.call.sound = SoundLost
	if !s.job.kind.isEmergency() && s.job.kind != CallBack {
		return
	}
	if !s.call.heard {
		s.report(Report{Topic: TopicAttemptFailed, Reason: NoMedia})
	}
	s.clear(NoMedia)
}

// stepConnected serves Talking, Pushing and Confirming, and all but the LL-ACK
// of Sending.
func (s *step) stepConnected(e callEvent) {
	switch e := e.(type) {
	case LinkAck: // later than T7
		s.call.taken = s.call.taken || s.call.unanswered
	case AppAck:
		s.appAck(e.Value)
	case MSDAck:
		s.msdAck()
	case Sound:
		s.sound(e.State)
	case EmergencyDetected:
		s.emergencyDetected()
	case CallEnded:
		s.disconnected(cmp.Or(e.Cause, Failed))
	}
}

func (s *step) expiredT2() { s.clear(TooLong) }

// clear hangs up by one of the rules that allow it.
func (s *step) clear(why Reason) {
	s.abortTransfer(why)
	s.dropCall()
	s.disconnected(why)
}

func (s *step) disconnected(cause Reason) {
	s.abortTransfer(cause)
	if s.mustRedial(cause) {
		s.redial(cause)
	} else {
		s.finish(cause)
	}
}

// endCall hangs up, or withdraws the attempt, and ends the job.
func (s *step) endCall(why Reason) {
	s.dropCall()
	s.finish(why)
}

func (s *step) dropCall() {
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
