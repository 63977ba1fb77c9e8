package ecallsm

// Level is how much service a domain gives.
type Level uint8

// The levels of service.
const (
	Unavailable Level = iota // no cell, or not known
	Limited                  // a cell, for emergency calls only
	Attached                 // normal service
)

// Coverage is the event that says what the network and the SIM offer. Send all
// of it whenever any of it changes. The names are those of TS 23.167, annex H.
type Coverage struct {
	CS, PS Level
	VoIMS  bool // IMS voice is supported
	EMS    bool // IMS emergency calls are; in limited service, as the cell broadcasts
	ESFB   bool // 5GS emergency services fallback is
	ECL    bool // eCall over IMS is

	// Credentials says that an emergency registration is worth trying: there
	// is a SIM and, in limited service, the network has authenticated it.
	Credentials bool
	Registered  bool // the normal IMS registration is in place
	Visited     bool // the network is not the SIM's own
	ECallOnly   bool // the SIM is for eCalls only
}

// blindCSEvery is how often, from its first failure on IMS, an emergency call tries
// CS though none is known: a modem camped on LTE sees no 2G cell until it dials.
const blindCSEvery = 4

// nextDomain selects the domain for the job's next attempt, or none.
func (s *step) nextDomain() Domain {
	if !s.job.kind.isEmergency() {
		return s.ordinaryDomain(s.job.previous)
	}
	if s.cfg.Only != "" {
		return s.cfg.Only
	}
	// In both tables the second attempt is on the other domain, if that can
	// carry the call. Later attempts go on in the same way.
	want := s.job.previous.other()
	if s.job.previous == "" {
		want = s.coverage.firstChoice(s.job.kind)
	}
	blind := want == CS && !s.cfg.KnownCSOnly && !s.job.hurry && (s.job.failures+min(s.job.drops, 1))%blindCSEvery == 1
	if !blind && !s.usable(want) && s.usable(want.other()) {
		return want.other()
	}
	return want // even with no known coverage: the modem may find some
}

// usable reports whether d is known to carry the emergency call in hand.
func (s *step) usable(d Domain) bool {
	c := s.coverage
	if d == CS {
		return s.cfg.has(CS) && c.CS != Unavailable
	}
	return s.cfg.has(IMS) && c.PS != Unavailable && (c.EMS || c.ESFB && !s.job.kind.isECall())
}

func (c Coverage) firstChoice(k Kind) Domain {
	if k.isECall() {
		return c.tableH2()
	}
	return c.tableH1()
}

// tableH2 gives the first attempt of an eCall (TS 23.167 H.6). Limited service
// is judged in the same way, by what the cell broadcasts.
func (c Coverage) tableH2() Domain {
	switch {
	case c.PS == Unavailable: // row F
		return CS
	case !c.EMS: // row C
		return CS
	case !c.ECL: // rows B and E
		return CS
	default: // rows A and D
		return IMS
	}
}

// tableH1 gives the first attempt of any other emergency call (TS 23.167 H.5).
func (c Coverage) tableH1() Domain {
	switch {
	case c.PS != Attached: // row D, and limited service
		return CS
	case !c.EMS: // rows C and F
		return imsIf(c.ESFB)
	case c.CS != Attached: // rows A and B
		return IMS
	case c.VoIMS: // row E: as an ordinary call would go
		return imsIf(c.Registered)
	default: // row G
		return CS
	}
}

func imsIf(ok bool) Domain {
	if ok {
		return IMS
	}
	return CS
}

// ordinaryDomain selects for a call that is not an emergency: the normal
// registration, then CS unless service is known to be limited, then none.
func (s *step) ordinaryDomain(previous Domain) Domain {
	c := s.coverage
	limited := c.CS == Limited || c.CS == Unavailable && c.PS == Limited
	switch {
	case previous == "" && s.cfg.has(IMS) && c.Registered && c.PS != Limited:
		return IMS
	case previous != CS && s.cfg.has(CS) && !limited:
		return CS
	default:
		return ""
	}
}
