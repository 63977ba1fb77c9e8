package ecallsm

import "time"

// This file decides whether and when to call again.

func (s *step) attemptFailed(why Reason) {
	if !s.mayRetry(why) {
		return
	}
	if s.job.hurry {
		s.attempt()
	} else {
		s.attemptAfter(s.cfg.gap(s.job.failures))
	}
}

// mayRetry counts a failure, and ends the job if that was its last chance. An
// emergency call tries until its period is over; a test or reconfiguration
// call tries each domain once; any other call has one attempt.
func (s *step) mayRetry(why Reason) bool {
	s.report(Report{Topic: TopicAttemptFailed, Reason: why})
	if s.call.blind && s.usable(IMS) {
		s.job.hurry = true // a dial on the off chance costs IMS no pause
	} else {
		s.job.failures++
	}
	switch k := s.job.kind; {
	case k.isEmergency() && s.keepsTrying():
		return true
	case k.isEmergency():
		s.giveUp()
	case k.isTriggered() && s.nextDomain() != "":
		return true
	default:
		s.finish(why)
	}
	return false
}

func (s *step) keepsTrying() bool { return s.running(tRetry) || s.persists(s.job.kind) }

// persists reports whether a call goes on after its period. The occupants of a
// crashed vehicle may be unable to press SOS.
func (s *step) persists(k Kind) bool { return k == Automatic && !s.incident.reached && !s.cfg.GiveUp }

// gap returns the pause after the nth failure in a row: none after the first,
// then RetryGap, doubling up to MaxRetryGap.
func (c *Config) gap(n int) time.Duration {
	if n <= 1 {
		return 0
	}
	gap := c.RetryGap
	for ; n > 2 && gap < c.MaxRetryGap; n-- {
		gap *= 2
	}
	return min(gap, c.MaxRetryGap)
}

func (s *step) attemptAfter(gap time.Duration) {
	if gap == 0 {
		s.attempt()
		return
	}
	s.call = call{}
	s.become(Waiting)
	if !s.running(tRetry) {
		s.start(tGap, s.cfg.SlowRetryGap)
		return
	}
	// Pauses shrink towards the end of the period, or one could use up a short one.
	s.start(tGap, min(gap, max(s.left(tRetry)/4, s.cfg.RetryGap)))
}

// expiredRetry lets an attempt that is under way run its course.
func (s *step) expiredRetry() {
	if s.phase == Waiting && !s.keepsTrying() {
		s.giveUp()
	}
}

// giveUp ends the job. The last INVITEs of an eCall may yet be answered.
func (s *step) giveUp() {
	closed, eCall := s.closed, s.job.kind.isECall()
	s.reportUndelivered()
	s.finish(GaveUp)
	if eCall {
		s.closed = closed
	}
}

// mustRedial decides whether a call that has ended is placed again. The rules about
// the MSD are from EN 16062 7.9 and 7.14.3, as products cite them; those about voice
// are ours.
func (s *step) mustRedial(cause Reason) bool {
	c := s.call
	switch {
	case !s.isEmergencyJob():
		return false
	case s.owesMSD() && c.borrowed && !c.taken: // the eCall is owed a call of its own
		return true
	case cause == Cleared:
		return s.owesMSD() && !c.concluded
	case cause == ClearDown, cause == TooLong:
		return false
	case s.owesMSD(), cause == Lost, cause == NoMedia:
		return true
	}
	hadVoice := (c.heard || !c.isSilent()) && (c.concluded || c.id.Incoming)
	return !hadVoice || !s.canBeCalledBack() || s.job.kind == Emergency
}

// isEmergencyJob reports whether the job is to have the occupants speak to a PSAP.
func (s *step) isEmergencyJob() bool {
	return s.job.kind.isEmergency() || s.job.kind == CallBack && s.call.psap
}

// redial starts the two minutes that follow a drop. Repeated drops are spaced
// and change domain, as repeated failures do.
func (s *step) redial(cause Reason) {
	if s.job.kind == CallBack {
		s.job.kind, s.job.placed, s.job.previous = s.incident.kind, true, s.call.id.Domain
		s.incident.final = true
	}
	s.job.drops++
	// A call without sound is a failed attempt, and so buys no more time.
	if s.job.drops == 1 || s.call.heard {
		s.start(tRetry, s.redialPeriod())
	}
	if !s.keepsTrying() {
		s.giveUp()
		return
	}
	s.report(Report{Topic: TopicDropped, Reason: cause})
	if s.job.drops == 1 && cause != NoMedia {
		s.job.previous = ""
	}
	s.start(t9, s.cfg.T9)
	gap := s.cfg.gap(s.job.drops)
	if s.running(tRetry) {
		gap = min(gap, s.left(tRetry)/2)
	}
	s.attemptAfter(gap)
}

func (s *step) redialPeriod() time.Duration {
	if s.job.kind.isECall() && !s.incident.reached {
		return s.cfg.RetryPeriod
	}
	return s.cfg.RedialPeriod
}
