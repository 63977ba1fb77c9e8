package ecallsm

import "time"

// Record is what must outlive a loss of power. Its times are those that would
// be left if the power failed as it was saved.
type Record struct {
	Kind          Kind
	MessageID     uint8 // of the last MSD sent; 0 before the first
	Delivered     bool
	Reached       bool          // a PSAP has answered, and could be heard
	Displaces     bool          // a cancel would bring an earlier incident back
	Category      Category      // of a dialled emergency call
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
	if s.displaced = (displaced{}); k == Manual && s.running(t9) {
		s.displaced = displaced{s.incident, s.timers[t9], s.timers[tRetention], s.inherited}
		s.start(t9, min(s.left(t9), s.left(tRetention)))
	}
	s.incident, s.inherited = incident{kind: k}, timerSet{}
	if s.job.kind == "" {
		s.beginJob(k)
	}
	s.job.kind = k
	s.start(tRetention, s.cfg.Retention)
	if k.isECall() {
		s.start(tRetry, s.cfg.RetryPeriod)
	}
	s.save = true
	s.do(BeginIncident{Kind: k})
	s.report(Report{Topic: TopicTriggered})
}

// restoreDisplaced follows a cancel.
func (s *step) restoreDisplaced() {
	if d := s.displaced; d.kind != "" {
		s.start(t9, min(d.standby, d.retention)-s.now) // a caller may have stopped it, or started it afresh
		s.incident, s.timers[tRetention], s.inherited, s.displaced = d.incident, d.retention, d.inherited, displaced{}
		s.rest()
		s.do(RestoreIncident{})
	}
}

// beginEmergency makes the job a call to an emergency service. Unless an eCall's
// incident is open, it gets one of its own, with no MSD, so that a restart redials it.
func (s *step) beginEmergency(to service) {
	if s.incident.kind != "" && !s.incident.kind.isEmergency() {
		s.erase()
	}
	s.job.kind, s.job.service = Emergency, to
	s.start(tRetry, s.cfg.RedialPeriod)
	if !s.incident.kind.isECall() {
		s.incident = incident{kind: Emergency}
		s.start(tRetention, s.cfg.Retention)
	}
}

func (s *step) record() Record {
	r := Record{
		Kind:          s.incident.kind,
		MessageID:     s.incident.messageID,
		Delivered:     s.incident.delivered,
		Reached:       s.incident.reached,
		Displaces:     s.displaced.kind != "" || s.incident.final,
		Category:      s.job.service.category,
		T9Left:        s.left(t9),
		T10Left:       s.left(t10),
		RetentionLeft: s.left(tRetention),
	}
	// A loss of power would end the call, and so start these afresh.
	if s.isEmergencyJob() {
		r.RetryLeft = max(s.left(tRetry), s.cfg.RedialPeriod)
	}
	if !s.job.kind.isTriggered() {
		return r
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
	if s.job.kind != Manual || s.incident.committed() {
		s.displaced = displaced{}
	}
	needed := s.job.kind != "" && s.job.kind != Ordinary || s.running(t9) || s.running(t10)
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
	s.incident, s.displaced = incident{}, displaced{}
	s.stop(t9, t10, tRetention, tCheckpoint)
	if s.phase.AtRest() {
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
		if s.call.psap {
			s.job.kind = Emergency
		}
	default:
		s.reportUndelivered()
		s.endCall(GaveUp)
	}
	s.erase()
}
