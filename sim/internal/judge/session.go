package judge

import (
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// session is a call or a subscription: all that shares a Call-ID.
type session struct {
	opening    *sipmsg.Message
	began      time.Time
	reg        *registration
	deviceTag  string
	legs       map[string]*leg // by the network's tag; more than one after a fork
	invite     *sipmsg.Message // the device's latest
	earlier    []uint32        // the CSeq of each of the device's INVITEs before that one
	inviteLast int             // the status of its latest response

	revealed bool            // as an emergency call (TS 24.229 5.1.6.10)
	located  bool            // the device has sent its location
	asked    []dataRequest   // and not yet answered
	ended    bool            // by the device's BYE
	sent     *sipmsg.Message // the device's latest message with SDP
	msd      *msd.Message    // the latest
}

// leg is one dialog.
type leg struct {
	target string
	route  []string
	cseq   uint32   // the device's highest
	gaps   []uint32 // the numbers just below that which have not been seen
	rseqs  []string // of the reliable responses
}

// use notes the CSeq of one of the device's requests.
func (l *leg) use(number uint32) {
	const overtakable = 8
	for skipped := max(l.cseq+1, number-min(number, overtakable)); skipped < number; skipped++ {
		l.gaps = append(l.gaps, skipped)
	}
	l.cseq = max(l.cseq, number)
	l.gaps = slices.DeleteFunc(l.gaps, func(gap uint32) bool { return gap == number || l.cseq-gap > overtakable })
}

func newSession(opening *sipmsg.Message, reg *registration, began time.Time) *session {
	return &session{opening: opening, began: began, reg: reg, deviceTag: opening.Tag("From"), legs: map[string]*leg{}}
}

func (c *session) isEmergency() bool { return c.revealed || IsEmergency(c.opening.URI) }

func (j *Judge) followDevice(s *subject) {
	if isRequest(s) {
		j.requests.put(s.Transaction(), request{s.Message, s.reg, s.session, s.packet.Time})
	}
	if isRegister(s) {
		if last := s.reg.last; last != nil && last.CallID() != s.CallID() {
			s.reg.earlier = last.CallID()
		}
		s.reg.last = s.Message
		if s.reg.refusals++; s.step != stepRefusal {
			s.reg.refusals = 0
		}
	}
	c := s.session
	if c == nil {
		return
	}

	if before := j.sessions.get(s.CallID()); s.Method == "INVITE" && before != nil && before.invite != nil {
		number, _ := before.invite.CSeq()
		c.earlier = append(before.earlier[max(0, len(before.earlier)-8):], number)
	}
	if opensDialog(s) {
		j.sessions.put(s.CallID(), c)
	}
	if s.Method == "INVITE" {
		c.invite, c.inviteLast = s.Message, 0
	}
	if s.Status > 100 && c.deviceTag == "" {
		c.deviceTag = s.Tag("To")
	}
	if s.leg != nil && consumesCSeq(s) {
		number, _ := s.CSeq()
		s.leg.use(number)
	}
	if s.sdp != nil {
		c.sent = s.Message
	}
	if s.Method == "INFO" {
		c.asked = slices.DeleteFunc(c.asked, s.answers)
	}
	if s.Method == "BYE" || s.Method == "CANCEL" {
		j.forgiveCall(s.CallID())
	}
	c.ended = c.ended || s.Method == "BYE"
	c.located = c.located || s.Has("Geolocation")
	s.rememberMSD()
}

func (j *Judge) followNetwork(p Packet, m *sipmsg.Message) {
	if m.Status == 0 {
		j.followNetworkRequest(p, m)
	} else if asked := j.requests.get(m.Transaction()); asked.Message != nil {
		j.followNetworkResponse(p, m, asked)
	}
}

func (j *Judge) followNetworkRequest(p Packet, m *sipmsg.Message) {
	c := j.sessions.get(m.CallID())
	if m.Method == "INVITE" && m.Tag("To") == "" {
		c = newSession(m, j.registrationCalled(p), p.Time)
		c.deviceTag = ""
		c.legs[m.Tag("From")] = &leg{target: m.Address("Contact").URI, route: uris(m.Header, "Record-Route")}
		j.sessions.put(m.CallID(), c)
	}
	if c == nil || c.legs[m.Tag("From")] == nil {
		j.requests.put(m.Transaction(), request{Message: m})
		return
	}

	j.requests.put(m.Transaction(), request{m, c.reg, c, p.Time})
	d := demand{m, p.Time, c.began}
	if m.Method != "ACK" && m.Tag("To") != "" {
		j.owe(d, responseDebt, m.Transaction(), "a response to "+m.Method)
	}
	if m.Method == "BYE" {
		j.forgiveCall(m.CallID())
	}
	if m.Method == "REFER" {
		target, _, _ := strings.Cut(m.Address("Refer-To").URI, "?")
		j.referrals.put(target, true)
	}
	if m.Method == "NOTIFY" && c.reg != nil {
		c.reg.followNotify(m, p.Time)
	}
	if requests := dataRequests(m); len(requests) > 0 {
		c.asked = append(c.asked, requests...)
		j.owe(d, infoDebt, m.CallID(), "an INFO with the MSD or a refusal")
	}
}

// registrationCalled finds the registration to whose contact a packet goes.
func (j *Judge) registrationCalled(p Packet) *registration {
	for _, key := range j.registrations.keys {
		r := j.registrations.get(key)
		if r.validAt(p.Time) && (r.protects(p) || sipmsg.ParseURI(r.accepted.Address("Contact").URI).AddrPort() == p.Device) {
			return r
		}
	}
	return nil
}

func (j *Judge) followNetworkResponse(p Packet, m *sipmsg.Message, asked request) {
	c := asked.session
	if asked.Method == "REGISTER" && m.Status >= 200 {
		if m.Status == 200 && !asked.reg.emergency && asked.reg.grant == nil && expiry(m) > 0 {
			j.owe(demand{m, p.Time, asked.time}, subscribeDebt, p.Device.Addr().String(), "a SUBSCRIBE to the reg event")
		}
		// A device may give up at the third bad challenge.
		if m.Status == 401 && asked.reg.refusals < 2 || m.Status == 423 {
			j.owe(demand{m, p.Time, asked.time}, registerDebt, asked.reg.key, "a REGISTER after "+m.StartLine())
		}
		asked.reg.followResponse(asked.Message, m, p.Time)
	}
	if c == nil {
		return
	}

	tag := m.Tag("To")
	if asked.Message == c.opening && m.Status > 100 && m.Status < 300 {
		if c.legs[tag] == nil {
			c.legs[tag] = &leg{}
			c.legs[tag].cseq, _ = m.CSeq()
		}
		c.legs[tag].target, c.legs[tag].route = m.Address("Contact").URI, uris(m.Header, "Record-Route")
		slices.Reverse(c.legs[tag].route)
	}
	if asked.Message == c.invite {
		j.followInviteResponse(p, m, c)
	}
}

func (j *Judge) followInviteResponse(p Packet, m *sipmsg.Message, c *session) {
	tag, d := m.Tag("To"), demand{m, p.Time, c.began}
	c.inviteLast = m.Status
	if m.Status >= 200 {
		j.owe(d, ackDebt, m.CallID()+tag, "an ACK for "+m.StartLine())
	} else if leg := c.legs[tag]; leg != nil && m.Has("RSeq") {
		leg.rseqs = append(leg.rseqs, m.Get("RSeq"))
		j.owe(d, prackDebt, m.CallID()+tag, "a PRACK for "+m.StartLine())
		if sdp := m.SDP(); sdp != nil && sdp.Audio().Get("a=conf:qos") != "" {
			j.owe(d, resourcesDebt, m.CallID(), "a new offer that says that the resources are ready")
		}
	}

	if m.Status < 300 && !c.isEmergency() && slices.ContainsFunc(uris(m.Header, "P-Asserted-Identity"), isEmergencyNumber) {
		c.revealed = true
		if j.Profile.Location == Present && !c.located {
			j.owe(d, updateDebt, m.CallID(), "an UPDATE with the location")
		}
	}
}

// isEmergencyNumber knows the two numbers that every device does (TS 22.101 10.1.1).
func isEmergencyNumber(uri string) bool {
	number, _ := sipmsg.CutParams(sipmsg.ParseURI(uri).User)
	return number == "112" || number == "911"
}
