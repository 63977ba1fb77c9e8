package judge

import (
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// wantedExpiry is what a device asks for, in seconds (TS 24.229 5.1.1.2.1, 5.1.1.3).
const wantedExpiry = 600000

var registerChecks = []check{
	{Check{"register.uri", defaultRegister}, isRegister, func(s *subject) outcome {
		domain := s.homeDomain()
		return want(sipmsg.SameURI(s.URI, "sip:"+domain), "sip:"+domain, s.URI)
	}},
	{Check{"register.route", defaultRegister}, isRegister, func(s *subject) outcome { return s.lacks("Route") }},
	{Check{"register.identity", defaultRegister}, isRegister, func(s *subject) outcome {
		to := s.Address("To").URI
		return first(
			s.header("From", sipmsg.SameURI(s.Address("From").URI, to), "the identity in To, "+to),
			s.header("To", s.Tag("To") == "", "no tag"))
	}},
	{Check{"register.contact", defaultRegister}, all(isRegister, direct), func(s *subject) outcome {
		return s.contactAt(s.serverPort())
	}},
	{Check{"register.instance", defaultRegister + "; TS 23.003 13.8"}, isRegister, checkInstance},
	{Check{"register.icsi", defaultRegister}, isRegister, func(s *subject) outcome { return s.namesMMTel("Contact") }},
	{Check{"register.sos", defaultRegister + " A7; TS 24.229 5.1.6.2"}, isRegister, func(s *subject) outcome {
		uri, tags := s.contact().Params, s.Address("Contact").Params
		return first(
			s.header("Contact", uri.Get("sos") == "" && !uri.Has("reg-type") && !tags.Has("sos"), "sos with no value, inside the angle brackets"),
			s.header("Contact", !s.reg.emergency || !tags.Has("+g.3gpp.smsip"), "no SMS in an emergency registration"))
	}},
	{Check{"register.expires", defaultRegister + "; RFC 3261 10.2.8"}, isRegister, checkExpires},
	{Check{"register.path", defaultRegister}, isRegister, listing("Supported", "path")},
	{Check{"register.gruu", defaultRegister + " A5"}, isRegister, listing("Supported", "gruu")},
	{Check{"register.call-id", "TS 24.229 5.1.1.5.1"}, step(stepAnswer, stepRefusal), func(s *subject) outcome {
		return equal("the challenge's Call-ID", s.reg.response.CallID(), s.CallID())
	}},
	{Check{"register.cseq", "RFC 3261 10.2"}, all(isRegister, continuesCallID), func(s *subject) outcome {
		last, _ := s.reg.last.CSeq()
		number, _ := s.CSeq()
		return s.header("CSeq", number > last, fmt.Sprint("a number above ", last))
	}},
	{Check{"register.no-access-info", "TS 24.229 5.1.1.2.1"}, all(step(stepInitial), offersIPsec), func(s *subject) outcome {
		return s.lacks(accessInfo)
	}},
	{Check{"register.refresh-time", "TS 24.229 5.1.1.4.1; TS 34.229-1 8.2"}, all(step(stepRefresh), dueForRefresh), checkRefreshTime},
	{Check{"register.giba", "TS 24.229 5.1.1.2.6; TS 33.203 T.7"}, step(stepGIBA), func(s *subject) outcome {
		return first(s.lacks("Authorization"), s.lacks("Security-Client"))
	}},

	{Check{"register.security-client", defaultRegister + "; TS 33.203 7.1, annex H"}, all(isRegister, offersIPsec), checkSecurityClient},
	{Check{"register.same-offer", "TS 24.229 5.1.1.5.1"}, all(step(stepAnswer), offersIPsec), func(s *subject) outcome {
		same := slices.Equal(s.Mechanisms("Security-Client"), s.reg.last.Mechanisms("Security-Client"))
		return s.header("Security-Client", same, "as in the challenged REGISTER, "+s.reg.last.Get("Security-Client"))
	}},
	{Check{"register.new-spis", "TS 24.229 5.1.1.4.2, 5.1.1.5.3; TS 34.229-1 8.2, 9.1, 9.2"}, all(step(stepRefresh, stepRefusal), offersIPsec), checkNewSPIs},
}

var isSubscribe = all(method("SUBSCRIBE"), opensDialog)

var subscribeChecks = []check{
	{Check{"subscribe.registration", "TS 24.229 5.1.1.3"}, isSubscribe, checkRegistration},
	{Check{"subscribe.identity", "TS 24.229 5.1.1.3"}, all(isSubscribe, registered), func(s *subject) outcome {
		expected := fmt.Sprint("one of ", s.reg.identities())
		return first(
			want(s.reg.owns(s.URI), expected, s.URI),
			s.header("From", s.reg.owns(s.Address("From").URI), expected),
			s.header("To", s.reg.owns(s.Address("To").URI), expected))
	}},
	{Check{"subscribe.event", "TS 24.229 5.1.1.3; RFC 3680 4"}, method("SUBSCRIBE"), func(s *subject) outcome {
		accepts := !s.Has("Accept") || s.Lists("Accept", sipmsg.TypeRegInfo)
		return first(s.lists("Event", "reg"), s.header("Accept", accepts, sipmsg.TypeRegInfo))
	}},
	{Check{"subscribe.expires", "TS 24.229 5.1.1.3"}, isSubscribe, func(s *subject) outcome {
		return equal("Expires", strconv.Itoa(wantedExpiry), s.Get("Expires"))
	}},
	{Check{"subscribe.route", "TS 24.229 5.1.2A.1"}, all(isSubscribe, registered, direct), checkRoute},
	{Check{"subscribe.contact", "TS 24.229 5.1.2A.1"}, all(isSubscribe, registered, direct), checkRegisteredContact},
}

func step(steps ...registerStep) condition {
	return func(s *subject) bool { return slices.Contains(steps, s.step) }
}

func continuesCallID(s *subject) bool { return s.reg.last != nil && s.reg.last.CallID() == s.CallID() }

func offersIPsec(s *subject) bool {
	withoutAKA := s.step == stepGIBA || s.step == stepRefresh && !s.reg.accepted.Has("Authorization")
	return !withoutAKA && (s.profile.IPsec || s.Has("Security-Client") || protected(s))
}

// homeDomain is that of the private identity, or else of the public one.
func (s *subject) homeDomain() string {
	if _, domain, found := strings.Cut(s.credentials().Get("username"), "@"); found {
		return domain
	}
	return sipmsg.ParseURI(s.Address("To").URI).Host
}

// serverPort returns the port at which the device takes requests. Of a TCP
// connection from another port, only the Via can tell.
func (s *subject) serverPort() uint16 {
	switch {
	case protected(s):
		return s.agreement().device.PortS
	case s.packet.Transport == "TCP" && isRequest(s):
		return s.Via().AddrPort().Port()
	}
	return s.packet.Device.Port()
}

func (s *subject) contactAt(port uint16) outcome {
	expected := netip.AddrPortFrom(s.packet.Device.Addr(), port)
	return s.header("Contact", s.contact().AddrPort() == expected && !s.contact().Params.Has("gr"), fmt.Sprint("a SIP URI at ", expected))
}

var instanceSyntax = regexp.MustCompile(`(?i)^<urn:gsma:imei:(\d{8})-(\d{6})-0>$`)

func checkInstance(s *subject) outcome {
	match := instanceSyntax.FindStringSubmatch(s.Address("Contact").Params.Get("+sip.instance"))
	if match == nil {
		return s.header("Contact", false, `+sip.instance="<urn:gsma:imei:TAC-SNR-0>"`)
	}
	imei := s.profile.IMEI
	return s.header("Contact", imei == "" || strings.HasPrefix(imei, match[1]+match[2]), "the IMEI "+imei)
}

const mmtel = "urn:urn-7:3gpp-service.ims.icsi.mmtel"

func (s *subject) namesMMTel(name string) outcome {
	named := slices.ContainsFunc(s.List(name), func(entry string) bool {
		services, _ := url.PathUnescape(sipmsg.ParseAddress(entry).Params.Get("+g.3gpp.icsi-ref"))
		return slices.Contains(strings.Split(services, ","), mmtel)
	})
	return s.header(name, named, "+g.3gpp.icsi-ref with "+mmtel)
}

func checkExpires(s *subject) outcome {
	seconds := expiry(s.Message)
	seen := fmt.Sprint("an expiry of ", seconds)
	if seconds < 0 {
		seen = "no expiry"
	}
	if s.reg.lastStatus() == 423 {
		least, _ := strconv.ParseInt(s.reg.response.Get("Min-Expires"), 10, 64)
		return want(seconds >= least, fmt.Sprint("at least the Min-Expires of ", least), seen)
	}
	raised := s.reg.last != nil && seconds > 0 && seconds == expiry(s.reg.last)
	leaving := seconds == 0 && s.reg.grant != nil && !s.reg.emergency
	return want(seconds == wantedExpiry || raised || leaving, fmt.Sprint("an expiry of ", wantedExpiry), seen)
}

// dueForRefresh holds for the first attempt to refresh a normal registration.
// An emergency one is refreshed only when a call needs it.
func dueForRefresh(s *subject) bool {
	return !s.reg.emergency && s.reg.last == s.reg.accepted && s.reg.lifetime > 0 && expiry(s.Message) != 0
}

// transit allows for the time that the 200 and the next REGISTER are under way.
const transit = time.Second

func checkRefreshTime(s *subject) outcome {
	due := s.reg.lifetime / 2
	if s.reg.lifetime > 1200*time.Second {
		due = s.reg.lifetime - 600*time.Second
	}
	elapsed := s.packet.Time.Sub(s.reg.granted)
	return want(elapsed <= due+transit, fmt.Sprint("a refresh within ", due), fmt.Sprint("one after ", elapsed))
}

func checkSecurityClient(s *subject) outcome {
	const name = "Security-Client"
	offer := s.Mechanisms(name)
	if !slices.ContainsFunc(offer, func(m sipmsg.Mechanism) bool { return m.Integrity == "hmac-sha-1-96" }) {
		return s.header(name, false, "an ipsec-3gpp entry with alg=hmac-sha-1-96")
	}
	var outcomes []outcome
	for _, m := range offer {
		usable := func(port uint16) bool { return port != 0 && port != 5060 && port != 5061 }
		alike := offer[0]
		alike.Integrity, alike.Cipher = m.Integrity, m.Cipher
		outcomes = append(outcomes,
			s.header(name, m.SPIC != 0 && m.SPIS != 0 && m.SPIC != m.SPIS, "two different SPIs"),
			s.header(name, usable(m.PortC) && usable(m.PortS) && m.PortC != m.PortS, "two different ports, neither 5060 nor 5061"),
			s.header(name, m == alike, "the same SPIs and ports in every entry"),
			s.header(name, m.Integrity != "" && (m.Integrity == "null") == strings.HasPrefix(m.Cipher, "aes-gcm"), "alg=null with AES-GCM and only with it"))
	}
	return first(outcomes...)
}

func checkNewSPIs(s *subject) outcome {
	offer, previous := s.Mechanisms("Security-Client"), s.reg.last.Mechanisms("Security-Client")
	if s.step == stepRefresh && protected(s) {
		previous = []sipmsg.Mechanism{s.agreement().device}
	}
	if len(offer) == 0 || len(previous) == 0 || expiry(s.Message) == 0 {
		return fine
	}
	now, old := offer[0], previous[0]
	return first(
		s.header("Security-Client", now.SPIC != old.SPIC && now.SPIS != old.SPIS && now.PortC != old.PortC,
			fmt.Sprintf("other values than spi-c=%d, spi-s=%d and port-c=%d", old.SPIC, old.SPIS, old.PortC)),
		s.header("Security-Client", now.PortS == old.PortS || !protected(s), fmt.Sprint("port-s=", old.PortS, " as before")))
}
