package ecallsm

import "time"

// This file takes up an incident again after a loss of power.

func (s *step) resume(e Resume) {
	r := e.Record
	if s.phase != Idle || s.incident.kind != "" {
		return // something newer has begun
	}
	// With no clock, each restart is charged one Checkpoint, so that a unit
	// that keeps restarting still lets the incident go.
	elapsed := s.cfg.Checkpoint
	if e.ElapsedKnown && e.Elapsed >= 0 {
		elapsed = e.Elapsed
	}
	restore := func(t timer, left time.Duration) {
		s.start(t, min(max(left, 0), s.cfg.Retention)-elapsed)
		s.inherited[t] = s.running(t)
	}
	restore(tRetention, r.RetentionLeft)
	if !r.Kind.isTriggered() && r.Kind != Emergency || !s.running(tRetention) {
		s.erase()
		return
	}
	restore(t9, r.T9Left)
	restore(t10, r.T10Left)
	// The incident that an SOS displaced is gone, so that SOS must stand.
	s.incident = incident{kind: r.Kind, messageID: r.MessageID, delivered: r.Delivered, reached: r.Reached, final: r.Displaces}
	s.report(Report{Topic: TopicResumed})
	s.rest()

	if !r.Kind.isEmergency() || r.RetryLeft <= 0 {
		return
	}
	restore(tRetry, r.RetryLeft)
	if !s.running(tRetry) && !s.persists(r.Kind) {
		s.reportUndelivered()
		s.report(Report{Topic: TopicEnded, Reason: GaveUp})
		return
	}
	s.beginJob(r.Kind)
	s.job.placed, s.job.resumed = true, true
	if r.Kind == Emergency {
		s.job.service = dialledService(Dial{Category: r.Category}, false)
	}
	s.place()
}

func (s *step) aged(by time.Duration) {
	inherited := s.inherited
	s.inherited = timerSet{}
	if by <= 0 {
		return
	}
	if inherited[tRetry] && s.left(tRetry) <= by && !s.persists(s.job.kind) && !s.phase.Connected() && s.phase != Answering {
		s.withdrawOutdated()
	}
	for _, t := range []timer{tRetention, t10, t9, tRetry} {
		if !inherited[t] || !s.running(t) {
			continue
		}
		s.save = true
		s.start(t, s.left(t)-by)
		if !s.running(t) {
			s.expired(t)
		}
	}
}

// withdrawOutdated ends an eCall that should not have been redialled, and so
// does not start T9 and T10 afresh.
func (s *step) withdrawOutdated() {
	before := s.timers
	s.reportUndelivered()
	s.endCall(GaveUp)
	s.timers[t9], s.timers[t10] = before[t9], before[t10]
	s.rest()
}
