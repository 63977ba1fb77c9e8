package ecallsm

import "time"

// Record is what must outlive a loss of power. Its times are those that would
// be left if the power failed as it was saved.
type Record struct {
	Kind          Kind
	MessageID     uint8 // of the last MSD sent; 0 before the first
	Delivered     bool
	RetryLeft     time.Duration // zero if there is no reason to call again
	T9Left        time.Duration
	T10Left       time.Duration
	RetentionLeft time.Duration // until the record must be gone
}

func (s *step) beginIncident(k Kind) {
	// The T9 of an earlier eCall runs on, in case this one is cancelled.
	if !k.isECall() || !s.incident.kind.isECall() {
		s.stop(t9)
	}
	s.incident, s.inherited = incident{kind: k}, timerSet{}
	s.beginJob(k)
	s.start(tRetention, s.cfg.Retention)
	if k.isECall() {
		s.start(tRetry, s.cfg.RetryPeriod)
	}
	s.save = true
	s.do(BeginIncident{Kind: k})
	s.report(Report{Topic: TopicTriggered})
}

func (s *step) record() Record {
	r := Record{
		Kind:          s.incident.kind,
		MessageID:     s.incident.messageID,
		Delivered:     s.incident.delivered,
		T9Left:        s.left(t9),
		T10Left:       s.left(t10),
		RetentionLeft: s.left(tRetention),
	}
	if !s.job.kind.isTriggered() {
		return r
	}
	// A loss of power would end the call, and so start these afresh.
	if r.Kind.isECall() && !r.Delivered {
		r.RetryLeft = max(s.left(tRetry), s.cfg.RedialPeriod)
	}
	if s.expectsCallBack() {
		r.T9Left = s.cfg.T9
	}
	if s.coverage.ECallOnly {
		r.T10Left = s.cfg.T10
	}
	return r
}

// tendRecord saves the incident if it has changed, and erases it as soon as
// nothing needs it.
func (s *step) tendRecord(before Record) {
	needed := s.job.kind.isTriggered() || s.job.kind == CallBack || s.running(t9) || s.running(t10)
	switch r := s.record(); {
	case r.Kind == "":
	case !needed:
		s.erase()
	case s.save || r != before:
		s.start(tCheckpoint, s.cfg.Checkpoint)
		s.do(SaveRecord{Record: r})
	}
}

func (s *step) erase() {
	s.incident = incident{}
	s.stop(t9, t10, tRetention, tCheckpoint)
	if s.phase.atRest() {
		s.closed = s.serial
		s.rest()
	}
	s.do(EraseIncident{})
}

// expiredRetention erases the incident whatever is going on. A connected call
// stays up, as speech only.
func (s *step) expiredRetention() {
	switch k := s.job.kind; {
	case !k.isTriggered() && k != CallBack:
	case s.phase.Connected():
		s.backToSpeech()
		s.reportUndelivered()
		s.job.kind = Ordinary
		if s.incident.kind.isECall() {
			s.job.kind = Emergency
		}
	default:
		s.reportUndelivered()
		s.endCall(GaveUp)
	}
	s.erase()
}
