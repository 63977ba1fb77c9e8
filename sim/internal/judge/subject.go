package judge

import (
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// subject is a message from the device with all that bears on it.
type subject struct {
	*sipmsg.Message
	packet  Packet
	profile *Profile

	reg      *registration // what it is sent under, or for a REGISTER, about
	step     registerStep
	session  *session
	leg      *leg    // its dialog, if the network knows it
	answered request // what a response answers

	sdp      *sipmsg.SDP
	msd      *carriedMSD
	referred bool // its Request-URI is the target of a transfer
	inband   bool // the MSD came in the audio, and there is no message
}

func (j *Judge) examine(p Packet, m *sipmsg.Message) *subject {
	s := &subject{Message: m, packet: p, profile: &j.Profile, sdp: m.SDP(), referred: j.referrals.get(m.URI)}
	switch {
	case m.Status != 0:
		s.answered = j.requests.get(m.Transaction())
		s.session, s.reg = s.answered.session, s.answered.reg
	case m.Method == "REGISTER":
		s.reg = j.registrationOf(p, m)
		s.step = s.reg.stepOf(s)
	case opensDialog(s):
		s.reg = j.registrationUnder(s)
		s.session = newSession(m, s.reg, p.Time)
	default:
		if s.session = j.sessions.get(m.CallID()); s.session != nil {
			s.reg, s.leg = s.session.reg, s.session.legs[m.Tag("To")]
		}
	}
	if s.reg != nil && s.session != nil {
		s.reg = s.reg.asUsedBy(p, s.session)
	}
	if part := m.Part(sipmsg.TypeMSD); part != nil {
		s.msd = readMSD(part.Body)
	}
	return s
}

const (
	urnSOS       = "urn:service:sos"
	urnManual    = urnSOS + ".ecall.manual"
	urnAutomatic = urnSOS + ".ecall.automatic"
	urnTest      = "urn:service:test.sos.ecall"
)

// IsEmergency reports whether a Request-URI is an emergency service URN
// (RFC 5031), or the URN of a test eCall (RFC 8147).
func IsEmergency(uri string) bool {
	uri = strings.ToLower(uri)
	return uri == urnTest || strings.HasPrefix(uri, urnSOS)
}

// IsECall reports whether a Request-URI is meant as that of an eCall.
func IsECall(uri string) bool {
	uri = strings.ToLower(uri)
	return uri == urnTest || strings.HasPrefix(uri, urnSOS) && strings.Contains(uri, "ecall")
}

// The conditions under which checks apply. A6 and the like are those of
// TS 34.229-1 A.2.1.
var (
	always     = all()
	isRegister = method("REGISTER")
	isInvite   = all(method("INVITE"), opensDialog)

	emergencyInvite    = all(isInvite, func(s *subject) bool { return IsEmergency(s.URI) })
	ordinaryInvite     = all(isInvite, not(emergencyInvite), not(isTransfer))
	anonymousInvite    = all(emergencyInvite, not(registered))                          // A6
	registeredInvite   = all(isInvite, registered)                                      // with A7 and A19
	ecallInvite        = all(isInvite, func(s *subject) bool { return IsECall(s.URI) }) // A20, A21
	withinKnownSession = all(isRequest, not(opensDialog), func(s *subject) bool { return s.session != nil })
)

func isRequest(s *subject) bool  { return s.Status == 0 }
func isTransfer(s *subject) bool { return s.referred }
func registered(s *subject) bool { return s.reg != nil }

func opensDialog(s *subject) bool {
	return (s.Method == "INVITE" || s.Method == "SUBSCRIBE") && s.Tag("To") == ""
}

// direct is false behind a proxy, where the addresses and the topmost headers
// are not the device's own.
func direct(s *subject) bool { return len(s.List("Via")) == 1 }

func (s *subject) contact() sipmsg.URI { return sipmsg.ParseURI(s.Address("Contact").URI) }
