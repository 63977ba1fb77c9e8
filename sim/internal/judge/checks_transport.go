package judge

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// transportChecks hold for every kind of message: framing, Via, the access
// network and the security associations.
var transportChecks = []check{
	{Check{"sip.content-length", "RFC 3261 18.3, 20.14"}, always, func(s *subject) outcome {
		length, err := strconv.Atoi(s.Get("Content-Length"))
		optional := s.packet.Transport == "UDP" && !s.Has("Content-Length")
		return s.header("Content-Length", optional || err == nil && length == len(s.Body), fmt.Sprint("Content-Length: ", len(s.Body)))
	}},
	{Check{"sip.body", "RFC 2046 5.1; RFC 3261 7.4"}, func(s *subject) bool { return len(s.Body) > 0 }, func(s *subject) outcome {
		_, err := s.Parts()
		return want(err == nil, "a well-formed body", fmt.Sprint(err))
	}},
	{Check{"sip.max-forwards", "RFC 3261 8.1.1.6"}, isRequest, func(s *subject) outcome {
		hops, err := strconv.ParseUint(s.Get("Max-Forwards"), 10, 8)
		return s.header("Max-Forwards", err == nil && hops > 0, "Max-Forwards from 1 to 255")
	}},
	{Check{"sip.from-tag", "RFC 3261 8.1.1.3"}, all(isRequest, not(withinKnownSession)), func(s *subject) outcome {
		return s.header("From", s.Tag("From") != "", "a tag")
	}},
	{Check{"sip.large-by-tcp", "RFC 3261 18.1.1"}, all(isRequest, not(method("ACK", "CANCEL")), tcpWorks), func(s *subject) outcome {
		size := len(s.packet.Bytes)
		return want(size <= 1300 || s.packet.Transport == "TCP", "TCP above 1300 bytes", fmt.Sprint(size, " bytes by UDP"))
	}},

	{Check{"via.branch", "RFC 3261 8.1.1.7"}, isRequest, func(s *subject) outcome {
		return s.header("Via", strings.HasPrefix(s.Via().Params.Get("branch"), "z9hG4bK"), "a branch that starts with z9hG4bK")
	}},
	{Check{"via.transport", "RFC 3261 18.1.1"}, isRequest, func(s *subject) outcome {
		return s.header("Via", s.Via().Transport == s.packet.Transport, "SIP/2.0/"+s.packet.Transport)
	}},
	{Check{"via.sent-by", "TS 24.229 5.1.1.2.1, 5.1.2A.1, 5.1.6.8.2"}, all(isRequest, direct), checkSentBy},
	{Check{"via.rport", "TS 24.229 5.1.1.2.1, 5.1.6.8.2"}, all(direct, needsRport), func(s *subject) outcome {
		return s.valuelessViaParam("rport")
	}},

	{Check{"access.cell", "TS 24.229 5.1.2A, 5.1.6.8.2, 7.2A.4"}, needsAccessInfo, checkCell},
	{Check{"access.syntax", "TS 24.229 7.2A.4.3"}, hasHeader(accessInfo), checkAccessSyntax},

	{Check{"security.ports", "TS 33.203 7.1"}, protected, func(s *subject) outcome {
		a, p := s.agreement(), s.packet
		return want(a.carries(p), fmt.Sprintf("from port %d to port %d", a.device.PortC, a.network.PortS),
			fmt.Sprintf("from port %d to port %d", p.Device.Port(), p.Network.Port()))
	}},
	{Check{"security.verify", "RFC 3329 2.3.1; TS 24.229 5.1.1.5.1"}, all(protected, agreesSecurity), checkSecurityVerify},
	{Check{"security.sec-agree", "RFC 3329 2.3.1"}, all(agreesSecurity, usesSecAgree), func(s *subject) outcome {
		return first(s.lists("Require", "sec-agree"), s.lists("Proxy-Require", "sec-agree"))
	}},
	{Check{"security.absent", defaultInvite + " A6, A19"}, all(isRequest, not(usesSecAgree)), func(s *subject) outcome {
		return first(
			s.header("Require", !s.Lists("Require", "sec-agree"), "no sec-agree"),
			s.header("Proxy-Require", !s.Lists("Proxy-Require", "sec-agree"), "no sec-agree"),
			s.lacks("Security-Verify"))
	}},
}

func tcpWorks(s *subject) bool { return s.profile.TCP }

// expectedAgreements returns those that the message may travel under.
func (s *subject) expectedAgreements() []agreement {
	switch {
	case s.reg == nil || s.step == stepInitial || s.step == stepGIBA:
		return nil
	case s.step == stepAnswer && s.reg.offered != nil:
		return []agreement{*s.reg.offered}
	case (s.step == stepAnswer || s.step == stepRefusal) && !s.reg.last.Has("Security-Verify"):
		return nil
	}
	return s.reg.agreements
}

func protected(s *subject) bool { return len(s.expectedAgreements()) > 0 }

// agreement returns the one that a protected message used, or should have.
func (s *subject) agreement() agreement {
	expected := s.expectedAgreements()
	return expected[max(0, slices.IndexFunc(expected, func(a agreement) bool { return a.carries(s.packet) }))]
}

// agreesSecurity leaves out ACK and CANCEL, which may not require anything.
var agreesSecurity = all(isRequest, not(method("ACK", "CANCEL")))

func usesSecAgree(s *subject) bool { return protected(s) || isRegister(s) && offersIPsec(s) }

func checkSecurityVerify(s *subject) outcome {
	mirrors := func(a agreement) bool {
		return slices.EqualFunc(s.List("Security-Verify"), a.server, func(x, y string) bool {
			return maps.Equal(sipmsg.ParseParams(strings.ToLower(x), ';'), sipmsg.ParseParams(strings.ToLower(y), ';'))
		})
	}
	a := s.agreement()
	return s.header("Security-Verify", mirrors(a), "a copy of Security-Server: "+strings.Join(a.server, ", "))
}

func checkSentBy(s *subject) outcome {
	sentBy, device := s.Via().AddrPort(), s.packet.Device
	port := device.Port()
	if protected(s) {
		port = s.agreement().device.PortS
	}
	return first(
		s.header("Via", sentBy.Addr() == device.Addr(), fmt.Sprint("the address ", device.Addr())),
		s.header("Via", sentBy.Port() == port || s.packet.Transport == "TCP", fmt.Sprint("the port ", port)))
}

func needsRport(s *subject) bool {
	return s.packet.Transport == "UDP" && (anonymousInvite(s) || isRegister(s) && !protected(s))
}

func (s *subject) valuelessViaParam(name string) outcome {
	value, present := s.Via().Params[name]
	return s.header("Via", present && value == "", name+" with no value")
}

const accessInfo = "P-Access-Network-Info"

func needsAccessInfo(s *subject) bool {
	switch {
	case s.profile.Cell == "":
		return false
	case isRegister(s):
		return protected(s)
	case isRequest(s):
		return s.Method != "ACK" && s.Method != "CANCEL"
	}
	// A 403 to a caller is in no dialog, and a device need not tell a stranger where it is.
	refusesCaller := s.Status == 403 && answersCall(s)
	return s.session != nil && s.Status > 100 && s.Status != 481 && !refusesCaller && s.answered.Method != "CANCEL"
}

func checkCell(s *subject) outcome {
	_, params := sipmsg.CutParams(s.First(accessInfo))
	cell := params.Get("utran-cell-id-3gpp")
	if s.profile.Cell == AnyCell {
		return s.header(accessInfo, cell != "", "the cell's identity")
	}
	return s.header(accessInfo, strings.EqualFold(cell, s.profile.Cell), "utran-cell-id-3gpp="+s.profile.Cell)
}

var (
	accessType = regexp.MustCompile(`(?i)^(3GPP|3GPP2|IEEE)-[\w.-]+$`)
	// MCC and MNC, then the tracking area and the cell in hex.
	cellSyntax = map[string]*regexp.Regexp{
		"3GPP-E-UTRAN": regexp.MustCompile(`^\d{5,6}([[:xdigit:]]{11}|[[:xdigit:]]{13})$`),
		"3GPP-NR":      regexp.MustCompile(`^\d{5,6}[[:xdigit:]]{15}$`),
	}
)

func checkAccessSyntax(s *subject) outcome {
	access, params := sipmsg.CutParams(s.First(accessInfo))
	syntax := cellSyntax[strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(access), "-FDD"), "-TDD")]
	cell, hasCell := params["utran-cell-id-3gpp"]
	return first(
		s.header(accessInfo, accessType.MatchString(access), "an access type such as 3GPP-E-UTRAN-FDD"),
		s.header(accessInfo, syntax == nil || !hasCell || syntax.MatchString(cell), "MCC, MNC, tracking area and cell, at full length"))
}
