package judge

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

var inviteChecks = []check{
	{Check{"invite.urn", "TS 24.229 5.1.6.8.1, 5.1.6.11.2; RFC 5031 3"}, emergencyInvite, checkURN},
	{Check{"invite.to", defaultInvite + "; TS 24.229 5.1.6.8.2, 5.1.6.8.3"}, isInvite, func(s *subject) outcome {
		return s.header("To", sipmsg.SameURI(s.Address("To").URI, s.URI), "the Request-URI, "+s.URI)
	}},
	{Check{"invite.registration", "TS 24.229 5.1.2A.1, 5.1.6.1"}, all(isInvite, not(anonymousInvite), not(isTransfer)), checkRegistration},
	{Check{"invite.route", defaultInvite + "; TS 24.229 5.1.2A.1, 5.1.6.8.2"}, all(isInvite, direct), checkRoute},
	{Check{"invite.100rel", defaultInvite}, isInvite, listing("Supported", "100rel")},
	{Check{"invite.accept", defaultInvite}, isInvite, func(s *subject) outcome {
		return first(s.lists("Accept", sipmsg.TypeSDP), s.lists("Accept", sipmsg.Type3GPP))
	}},
	{Check{"invite.instance", "TS 24.229 5.1.6.8.2; TS 24.237 7.2; TS 23.003 13.8"}, realEmergencyInvite, checkInstance},
	{Check{"invite.no-preconditions", "TS 34.229-1 C.22, C.47"}, emergencyInvite, func(s *subject) outcome {
		return s.header("Require", !s.Lists("Require", "precondition"), "an emergency call that does not require preconditions")
	}},

	{Check{"invite.anonymous", defaultInvite + " A6; TS 24.229 5.1.6.8.2"}, anonymousInvite, func(s *subject) outcome {
		isSIP := sipmsg.ParseURI(s.Address("From").URI).Scheme == "sip"
		return s.header("From", isAnonymous(s) && isSIP, `"Anonymous" and a SIP URI, as there is no registration`)
	}},
	{Check{"invite.unprotected-contact", defaultInvite + " A6; TS 24.229 5.1.6.8.2"}, all(anonymousInvite, direct), func(s *subject) outcome {
		return s.contactAt(s.serverPort())
	}},
	{Check{"invite.keep", "TS 24.229 5.1.6.8.2; RFC 6223 4.3"}, all(anonymousInvite, direct, keepsAlive), func(s *subject) outcome {
		return s.valuelessViaParam("keep")
	}},

	{Check{"invite.from", defaultInvite + " A7, A19; TS 24.229 5.1.6.8.3"}, registeredInvite, func(s *subject) outcome {
		return s.header("From", s.reg.owns(s.Address("From").URI), fmt.Sprint("one of ", s.reg.identities()))
	}},
	{Check{"invite.preferred-identity", defaultInvite + " A7; TS 24.229 5.1.6.8.3"}, all(registeredInvite, realEmergencyInvite), checkPreferredIdentity},
	{Check{"invite.contact", defaultInvite + "; TS 24.229 5.1.2A.1"}, all(registeredInvite, direct), checkRegisteredContact},
	{Check{"invite.call-id", defaultInvite}, registeredInvite, func(s *subject) outcome {
		return s.header("Call-ID", s.CallID() != s.reg.accepted.CallID(), "another than the REGISTER's")
	}},

	{Check{"invite.mmtel", defaultInvite + " A3"}, all(ordinaryInvite, registered), func(s *subject) outcome {
		return first(s.namesMMTel("Contact"), s.namesMMTel("Accept-Contact"), s.lists("P-Preferred-Service", mmtel))
	}},
	{Check{"invite.imei-privacy", "RFC 7255"}, ordinaryInvite, func(s *subject) outcome {
		instance := strings.ToLower(s.Address("Contact").Params.Get("+sip.instance"))
		return s.header("Contact", !strings.Contains(instance, "urn:gsma:imei"), "no IMEI outside an emergency call")
	}},
}

// realEmergencyInvite leaves out the test URN of RFC 8147. 3GPP does not use it, and
// makes a test eCall an ordinary call, so a device may send it as either.
var realEmergencyInvite = all(emergencyInvite, not(isTestURN))

func keepsAlive(s *subject) bool { return s.profile.KeepAlives || s.Via().Params.Has("keep") }

var sosSyntax = regexp.MustCompile(`^urn:service:sos(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$`)

func checkURN(s *subject) outcome {
	urn := strings.ToLower(s.URI)
	if IsECall(urn) {
		return want(urn == urnManual || urn == urnAutomatic || urn == urnTest, urnManual+" or "+urnAutomatic, s.URI)
	}
	return want(sosSyntax.MatchString(urn), urnSOS+" or a sub-service of it", s.URI)
}

func checkRegistration(s *subject) outcome {
	kind := map[bool]string{false: "a normal registration", true: "an emergency registration"}
	expected := kind[IsEmergency(s.URI)]
	if s.reg == nil {
		return want(false, expected, "")
	}
	return first(
		want(kind[s.reg.emergency] == expected || isTestURN(s), expected, kind[s.reg.emergency]),
		want(s.reg.validAt(s.packet.Time), expected, "one that has ended"))
}

// checkRoute wants the P-CSCF, and after it the Service-Route of a normal registration.
func checkRoute(s *subject) outcome {
	pcscf := s.packet.Network
	if protected(s) {
		pcscf = netip.AddrPortFrom(pcscf.Addr(), s.agreement().network.PortS)
	}
	expected := []string{fmt.Sprintf("sip:%s;lr", pcscf)}
	if top := s.Address("Route").URI; sipmsg.ParseURI(top).Params.Has("lr") && sipmsg.ParseURI(top).AddrPort() == pcscf {
		expected[0] = top // it may leave out the default port, or have a user part
	}
	if s.reg != nil && !s.reg.emergency && (!IsEmergency(s.URI) || isTestURN(s)) {
		expected = append(expected, uris(s.reg.grant.Header, "Service-Route")...)
	}
	return s.routes("Route", expected)
}

func checkPreferredIdentity(s *subject) outcome {
	const name = "P-Preferred-Identity"
	preferred := uris(s.Header, name)
	ok := len(preferred) >= 1 && len(preferred) <= 2 && !slices.ContainsFunc(preferred, func(uri string) bool { return !s.reg.owns(uri) })
	return s.header(name, ok, fmt.Sprint("one or two of ", s.reg.identities()))
}

// checkRegisteredContact wants the public GRUU if there is one. A call that is
// not an emergency call may hide behind the temporary one.
func checkRegisteredContact(s *subject) outcome {
	granted := s.reg.grant.Address("Contact").Params
	if !granted.Has("pub-gruu") {
		return s.contactAt(s.serverPort())
	}
	is := func(gruu string) bool {
		gr, present := s.contact().Params["gr"]
		return present && gr == sipmsg.ParseURI(gruu).Params.Get("gr") && sipmsg.SameURI(s.Address("Contact").URI, gruu)
	}
	ok := is(granted.Get("pub-gruu")) || !s.session.isEmergency() && is(granted.Get("temp-gruu"))
	return s.header("Contact", ok, "the public GRUU "+granted.Get("pub-gruu"))
}
