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
	s.job.failures++
	switch k := s.job.kind; {
	case k.isEmergency() && s.running(tRetry):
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
	// Pauses shrink towards the end of the period, or one could use up a short one.
	s.start(tGap, min(gap, max(s.left(tRetry)/4, s.cfg.RetryGap)))
}

// expiredRetry lets an attempt that is under way run its course.
func (s *step) expiredRetry() {
	if s.phase == Waiting {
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

// mustRedial decides whether an eCall that the far end or the network has ended
// is placed again (EN 16062 7.9 and 7.14.3, as products cite them).
func (s *step) mustRedial(cause Reason) bool {
	switch {
	case !s.job.kind.isECall() || s.incident.delivered:
		return false
	case s.call.standsIn():
		return true
	default:
		return cause != Cleared || !s.call.settled
	}
}

// redial starts the two minutes that follow a drop. Repeated drops are spaced
// and change domain, as repeated failures do.
func (s *step) redial(cause Reason) {
	s.report(Report{Topic: TopicDropped, Reason: cause})
	s.job.drops++
	if s.job.drops == 1 {
		s.job.previous = ""
	}
	if s.incident.reached {
		s.start(tRetry, s.cfg.RedialPeriod)
	} else {
		s.start(tRetry, s.cfg.RetryPeriod) // the eCall has had no call of its own
	}
	s.start(t9, s.cfg.T9)
	s.attemptAfter(min(s.cfg.gap(s.job.drops), s.left(tRetry)/2))
}
