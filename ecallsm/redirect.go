package ecallsm

// This file holds the two ways in which the network says that a call is an
// emergency call.

// redirected follows a 380. An eCall just makes its next attempt, and a test
// call must never turn into an emergency call.
func (s *step) redirected(r Redirected) {
	if s.job.kind.isTriggered() {
		s.attemptFailed(Redirect)
		return
	}
	s.job.redirects++
	switch {
	case s.job.redirects > s.cfg.MaxRedirects:
		s.tooManyRedirects()
	case s.job.kind == Ordinary:
		s.report(Report{Topic: TopicAttemptFailed, Reason: Redirect})
		s.makeEmergency(redirectedService(r))
		s.job.previous = "" // a first attempt by table H.1
		s.attempt()
	case r.Register && s.coverage.Credentials && !s.call.registered:
		if s.mayRetry(Redirect) {
			s.attemptOn(IMS)
		}
	default:
		s.attemptFailed(Redirect)
	}
}

// tooManyRedirects leaves IMS for CS, known coverage or not, if the unit has it.
func (s *step) tooManyRedirects() {
	if !s.cfg.has(CS) {
		s.finish(TooManyRedirects)
	} else if s.mayRetry(TooManyRedirects) {
		s.attemptOn(CS)
	}
}

// emergencyDetected lets the call go on where it is, with no emergency bearer
// (TS 23.167 H.2).
func (s *step) emergencyDetected() {
	if s.job.kind == Ordinary {
		s.makeEmergency(service{urn: sosURN})
		s.do(SendLocation{ID: s.call.id})
		if s.call.sound == SoundLost {
			s.soundLost()
		}
	}
}

func (s *step) makeEmergency(to service) {
	s.beginEmergency(to)
	s.call.psap = true
	s.report(Report{Topic: TopicEmergency})
}
