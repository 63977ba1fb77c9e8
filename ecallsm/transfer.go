package ecallsm

// This file moves the MSD once a call is up. No failure here ends the call.

// clearDownBit is the bit of an AL-ACK that tells the unit to hang up: bit 2 of
// EN 16062 7.5.5, taking bit 1 as the least significant, which is unconfirmed.
const clearDownBit = 0x2

// buildMSD asks for an MSD under the present identifier, which it returns.
func (s *step) buildMSD() uint8 {
	id := max(s.incident.messageID, 1)
	s.do(BuildMSD{Kind: s.incident.kind, MessageID: id})
	return id
}

func (s *step) acknowledged(via Via) {
	s.call.concluded = true
	if !s.call.outdated {
		s.incident.delivered = true
	}
	s.report(Report{Topic: TopicMSDAcknowledged, Via: via})
}

// msdAck takes an ack that comes by INFO, and so spares the in-band transfer.
func (s *step) msdAck() {
	if s.call.bySIP && s.hasMSD() {
		s.call.taken = true
		s.acknowledged(ViaSIP)
		s.backToSpeech()
	}
}

// owesMSD reports whether the eCall in hand has yet to deliver its MSD.
func (s *step) owesMSD() bool { return s.job.kind.isECall() && !s.incident.delivered }

// reportUndelivered says so if an eCall is given up with its MSD unacknowledged.
func (s *step) reportUndelivered() {
	if s.Status().Kind.isECall() && !s.incident.delivered {
		s.report(Report{Topic: TopicMSDFailed, Reason: GaveUp})
	}
}

// hasMSD reports whether the far end of the call in hand may have the MSD.
func (s *step) hasMSD() bool {
	return s.job.kind.sendsMSD() || s.job.kind == CallBack && s.incident.kind.sendsMSD()
}

// push invites the PSAP to ask for the MSD in-band.
func (s *step) push() {
	s.call.concluded = s.call.concluded && s.call.id.Incoming && !s.call.borrowed
	s.buildMSD()
	s.become(Pushing)
	s.start(t3, s.cfg.T3)
	s.start(t5, s.cfg.T5)
	s.do(StartPush{ID: s.call.id})
}

func (s *step) msdRequested(e MSDRequested) {
	inHand := e.ID == s.call.id && s.phase.Connected()
	s.call.psap = s.call.psap || inHand && e.ID.Incoming && s.incident.kind.isEmergency()
	switch {
	case !inHand || !s.hasMSD():
		s.do(RefuseMSD(e))
	case e.Via == ViaSIP:
		if s.call.borrowed {
			s.backToSpeech() // the older MSD must not arrive after this one
		}
		s.nextMessageID()
		s.sendMSD(ViaSIP)
		s.call.bySIP, s.call.taken, s.call.concluded = true, true, true // RFC 8147 9.1.1 asks for no ack of this one
	case s.phase == Sending:
		// The in-band modem starts again by itself, and T7 runs on.
	default:
		if s.phase != Pushing { // the reply to a push asks for no new MSD
			s.nextMessageID()
		}
		s.become(Sending)
		s.start(t7, s.cfg.T7)
		s.call.unanswered = true
		s.sendMSD(ViaInband)
	}
}

// nextMessageID counts from 1 to 255 and round again.
func (s *step) nextMessageID() { s.incident.messageID = s.incident.messageID%255 + 1 }

func (s *step) sendMSD(via Via) {
	s.report(Report{Topic: TopicMSDRequested, Via: via})
	s.incident.messageID = s.buildMSD()
	s.do(SendMSD{ID: s.call.id, Via: via})
}

func (s *step) stepSending(e callEvent) {
	if _, ok := e.(LinkAck); !ok {
		s.stepConnected(e)
		return
	}
	s.call.taken, s.call.concluded = true, true
	s.become(Confirming)
	s.start(t6, s.cfg.T6)
}

// appAck takes an AL-ACK whenever it comes: a PSAP may leave out the LL-ACK, be
// later than T6, or order clear-down long after the transfer.
func (s *step) appAck(value uint8) {
	if !s.hasMSD() {
		return
	}
	if s.call.unanswered {
		s.call.unanswered, s.call.taken = false, true
		s.acknowledged(ViaInband)
		s.backToSpeech()
	}
	if value&clearDownBit != 0 {
		s.clear(ClearDown)
	}
}

func (s *step) expiredT3() { s.do(StopInband{ID: s.call.id}) }
func (s *step) expiredT5() { s.transferTimedOut(NoRequest) }
func (s *step) expiredT6() { s.transferTimedOut(NoAppAck) }
func (s *step) expiredT7() { s.transferTimedOut(NoLinkAck) }

func (s *step) transferTimedOut(why Reason) {
	s.call.concluded = true
	s.transferFailed(why)
}

// abortTransfer is for a call that ends, in which one may be under way.
func (s *step) abortTransfer(why Reason) {
	if s.phase.Muted() {
		s.transferFailed(why)
	}
}

func (s *step) transferFailed(why Reason) {
	s.report(Report{Topic: TopicMSDFailed, Via: ViaInband, Reason: why})
	s.backToSpeech()
}

func (s *step) backToSpeech() {
	if s.phase.Muted() {
		s.do(StopInband{ID: s.call.id, Abort: true})
		s.become(Talking)
	}
}
