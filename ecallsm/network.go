package ecallsm

func (s *step) coverageChanged(c Coverage) {
	hadIMS, hadCS := s.usable(IMS), s.usable(CS)
	s.coverage = c
	returned := s.usable(IMS) && !hadIMS || s.usable(CS) && !hadCS

	switch {
	case s.phase == Joining:
		if s.joined() {
			s.attempt()
		}
	case returned && s.job.kind.isEmergency() && s.job.attempts > 0 && !s.phase.Connected():
		s.job.hurry = true
		if s.call.blind && s.phase != Ringing && !s.usable(s.call.id.Domain) {
			s.dropCall() // it would only wait for its timer
			s.report(Report{Topic: TopicAttemptFailed, Reason: NoService})
		} else if s.phase != Waiting {
			return
		}
		if !hadIMS && !hadCS {
			s.job.previous, s.job.failures = "", 0 // attempts without coverage say nothing of either domain
		}
		s.attempt()
	}
}

// place makes the job's first attempt. An eCall-only unit joins the network
// first; an emergency call waits for that only if JoinWait says so.
func (s *step) place() {
	wait := s.cfg.Setup
	if s.job.kind.isEmergency() {
		wait = s.cfg.JoinWait
	}
	s.setDetached(false)
	if s.coverage.ECallOnly && !s.joined() && wait > 0 {
		s.become(Joining)
		s.start(tJoin, wait)
		return
	}
	s.attempt()
}

// joined reports whether the unit has all the service that it is going to get.
func (s *step) joined() bool {
	c := s.coverage
	expectIMS := s.cfg.has(IMS) && c.PS == Attached && c.VoIMS
	return c.Registered || c.CS == Attached && !expectIMS
}

// tendNetwork keeps an eCall-only unit off the network except during a call, T9
// and T10.
func (s *step) tendNetwork() {
	quiet := s.phase == Idle || s.phase == Countdown && s.detached
	s.setDetached(s.coverage.ECallOnly && quiet && !s.running(t10))
}

func (s *step) setDetached(detached bool) {
	switch {
	case detached && !s.detached:
		s.closeBearer()
		s.do(LeaveNetwork{})
	case !detached && s.detached:
		s.do(JoinNetwork{})
	}
	s.detached = detached
}

// tendBearer keeps the emergency bearer through any call and for BearerHold
// after it, for a late answer or another emergency call (TS 34.229-5 10.6).
func (s *step) tendBearer() {
	switch {
	case !s.bearer || !s.phase.AtRest():
		s.stop(tBearerHold)
	case !s.running(tBearerHold):
		s.start(tBearerHold, s.cfg.BearerHold)
	}
}

func (s *step) closeBearer() {
	if s.bearer {
		s.do(CloseBearer{})
	}
	s.bearer = false
	s.stop(tBearerHold)
}
