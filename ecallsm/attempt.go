package ecallsm

import "cmp"

// This file takes one attempt from the choice of a domain to its answer.

// patientAfter is the number of failures after which a slow bearer is given
// Setup instead of emerg-reg, which it might otherwise never meet.
const patientAfter = 2

func (s *step) attempt() { s.attemptOn(s.nextDomain()) }

func (s *step) attemptOn(d Domain) {
	if d == "" {
		s.finish(NoService)
		return
	}
	s.beginAttempt(d)
	switch {
	case d == CS:
		s.dialCS()
	case s.job.kind.isEmergency():
		s.openBearer()
	default:
		s.invite()
	}
}

func (s *step) beginAttempt(d Domain) {
	s.beginCall(d)
	s.call.psap, s.call.blind = s.job.kind.isEmergency(), s.job.kind.isEmergency() && !s.usable(d)
	s.job.attempts++
	s.job.previous, s.job.hurry = d, false
	s.report(Report{Topic: TopicAttempt})
}

func (s *step) beginCall(d Domain) {
	s.serial++
	s.call = call{id: ID{Serial: s.serial, Domain: d}}
}

func (s *step) dialCS() {
	to := s.job.target()
	// In limited service nothing but an emergency set-up gets through.
	emergency := !to.ordinaryCS || s.job.kind == Emergency && s.coverage.CS == Limited
	s.job.placed, s.call.anonymous = true, s.coverage.CS == Limited
	s.become(Calling)
	s.start(tSetup, s.cfg.Setup)
	s.do(DialCS{ID: s.call.id, Kind: s.job.kind, Emergency: emergency, Category: to.category})
}

func (s *step) openBearer() {
	s.become(OpeningBearer)
	if s.job.failures < patientAfter {
		s.start(tEmergReg, s.cfg.EmergReg)
	} else {
		s.start(tEmergReg, max(s.cfg.EmergReg, s.cfg.Setup))
	}
	s.bearer = true
	s.do(OpenBearer{ID: s.call.id})
}

func (s *step) stepOpeningBearer(e callEvent) {
	switch e := e.(type) {
	case BearerResult:
		switch {
		case !e.OK:
			s.bearerFailed()
		case s.coverage.Credentials:
			s.become(Registering)
			s.start(tEmergReg, min(s.left(tEmergReg), s.cfg.EmergReg))
			s.do(Register{ID: s.call.id})
		default:
			s.invite()
		}
	case CallEnded:
		s.bearerFailed()
	}
}

func (s *step) bearerFailed() {
	s.closeBearer()
	s.attemptFailed(NoBearer)
}

func (s *step) stepRegistering(e callEvent) {
	switch e := e.(type) {
	case RegistrationResult:
		s.call.registered = e.OK // or else call anonymously (IR.92 5.2.1)
		s.invite()
	case CallEnded:
		s.bearerFailed()
	}
}

func (s *step) expiredEmergReg() {
	if s.phase == Registering {
		s.invite()
		return
	}
	s.do(Abandon{ID: s.call.id})
	s.bearerFailed()
}

func (s *step) invite() {
	k := s.job.kind
	// Without ECL an eCall keeps its URN, and its MSD goes in-band (TS 23.167 7.7.2).
	withMSD := k == Test || k.isECall() && s.coverage.ECL
	if withMSD {
		s.incident.messageID = s.buildMSD()
	}
	s.job.placed, s.call.bySIP, s.call.anonymous = true, withMSD, k.isEmergency() && !s.call.registered
	s.job.anonymous = s.job.anonymous || s.call.anonymous
	s.become(Calling)
	if k.isEmergency() {
		s.start(tEmergRequest, s.cfg.EmergRequest)
	} else {
		s.start(tSetup, s.cfg.Setup)
	}
	s.do(Invite{
		ID:        s.call.id,
		Kind:      k,
		URN:       s.job.target().urn,
		Anonymous: s.call.anonymous,
		WithMSD:   withMSD,
	})
}

func (s *step) stepCalling(e callEvent) {
	switch e.(type) {
	case Proceeding:
		s.stop(tEmergRequest, tSetup)
		s.start(tAlerting, s.cfg.Alerting)
	case Alerting, Queued:
		s.become(Ringing)
		s.start(tAlerting, s.cfg.Alerting)
		s.report(Report{Topic: TopicRinging})
	default:
		s.stepRinging(e)
	}
}

// stepRinging has the four outcomes of TS 24.229 5.1.6.11.2.
func (s *step) stepRinging(e callEvent) {
	switch e := e.(type) {
	case Answered: // 1 and 2
		s.connected(e)
	case CallEnded: // 3 and 4
		if e.MSDAcked && s.job.kind.sendsMSD() {
			s.declinedWithAck()
		} else {
			s.attemptFailed(cmp.Or(e.Cause, Failed))
		}
	case Queued:
		s.start(tAlerting, s.cfg.Alerting)
	case MSDAck:
		s.msdAck()
	case Redirected:
		s.redirected(e)
	case EmergencyDetected:
		s.emergencyDetected()
	}
}

// declinedWithAck handles a PSAP that has taken the MSD but not the call.
func (s *step) declinedWithAck() {
	s.acknowledged(ViaSIP)
	if s.cfg.WaitAfterBusyAck && s.incident.delivered && s.canBeCalledBack() {
		s.finish(Busy)
		return
	}
	s.start(t9, s.cfg.T9) // it may call back before we get through
	s.attemptFailed(Busy)
}

// expiredEmergRequest tries again with no pause (TS 34.229-1 21.3). On IMS the
// new INVITE uses the bearer and registration as they are, but only every other
// time, in case they are at fault.
func (s *step) expiredEmergRequest() {
	silent := s.call
	s.do(Abandon{ID: silent.id})
	if !s.mayRetry(NoResponse) {
		return
	}
	d := s.nextDomain()
	if d != IMS || silent.repeat {
		s.attemptOn(d)
		return
	}
	s.beginAttempt(IMS)
	s.call.registered, s.call.repeat = silent.registered, true
	s.invite()
}

func (s *step) expiredSetup() {
	s.do(Abandon{ID: s.call.id})
	s.attemptFailed(NoResponse)
}

// expiredAlerting does not let one wait in a queue or on a modem, which may outlast the
// period for redialling, be the last attempt.
func (s *step) expiredAlerting() {
	if s.job.kind.isEmergency() && !s.keepsTrying() && !s.job.extended {
		s.job.extended = true
		s.start(tRetry, s.cfg.RedialPeriod)
	}
	if s.phase == Calling { // it never rang
		s.expiredSetup()
		return
	}
	s.do(Abandon{ID: s.call.id})
	s.attemptFailed(NoAnswer)
}

// stepStale takes an event of an attempt that is no longer in hand. An INVITE
// that is answered late is still the quickest way to the PSAP.
func (s *step) stepStale(e callEvent) {
	id := e.id()
	ours := id.Domain == IMS && !id.Incoming && s.closed < id.Serial && id.Serial <= s.serial
	outdated := id.Serial <= s.incident.preCrash
	switch e := e.(type) {
	case Answered:
		if !ours || s.phase.Connected() {
			s.do(Release{ID: id})
			return
		}
		s.dropCall()
		if s.phase.AtRest() {
			s.job = job{kind: s.incident.kind, anonymous: true} // the eCall had been given up, and its INVITEs are forgotten
		}
		s.call = call{id: id, outdated: outdated, psap: s.job.kind.isEmergency(), bySIP: s.job.kind.sendsMSD() && !outdated}
		s.call.anonymous = s.job.anonymous // if it may have been, no call-back is counted on
		s.connected(e)
	case CallEnded:
		if ours && e.MSDAcked && s.job.kind.sendsMSD() && !outdated && !s.incident.delivered {
			s.incident.delivered = true
			s.report(Report{Topic: TopicMSDAcknowledged, Via: ViaSIP})
		}
	}
}
