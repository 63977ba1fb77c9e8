package judge

import (
	"encoding/xml"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// registration is what has passed between one identity at one address and the
// registrar. The normal and the emergency registration are two.
type registration struct {
	key       string
	addr      netip.Addr
	emergency bool

	last     *sipmsg.Message // the latest REGISTER
	earlier  string          // the Call-ID that was in use before that one's
	response *sipmsg.Message // the latest final response
	refusals int             // of challenges, in a row
	offered  *agreement      // by a challenge that is still open

	accepted   *sipmsg.Message // the REGISTER that was last granted
	grant      *sipmsg.Message // its 200
	granted    time.Time
	lifetime   time.Duration
	agreements []agreement // the one in force, then the one that it replaced

	former   []*registration // as it stood before each change of its security, the latest first
	replaced time.Time       // of a former one
}

// agreement is a security agreement (TS 33.203 7.2).
type agreement struct {
	device, network sipmsg.Mechanism
	server          []string // the Security-Server to be mirrored
}

// carries reports whether a packet travels between the protected ports.
func (a agreement) carries(p Packet) bool {
	ports := [2]uint16{p.Device.Port(), p.Network.Port()}
	return ports == [2]uint16{a.device.PortC, a.network.PortS} ||
		p.Transport == "TCP" && ports == [2]uint16{a.device.PortS, a.network.PortC}
}

func (r *registration) protects(p Packet) bool {
	return slices.ContainsFunc(r.agreements, func(a agreement) bool { return a.carries(p) })
}

// longestDelay is how long a request may take to arrive: timer F of a UE (TS 24.229 7.7).
const longestDelay = 128 * time.Second

// asUsedBy returns the state of the registration that a packet travels under. A session
// may keep to any that has held since it left the device: its messages may have been held
// up, or be the answer to one that was.
func (r *registration) asUsedBy(p Packet, c *session) *registration {
	states := []*registration{r}
	for _, former := range r.former {
		if former.replaced.Add(longestDelay).After(c.began) {
			states = append(states, former)
		}
	}
	i := slices.IndexFunc(states, func(state *registration) bool { return state.protects(p) })
	if i < 0 {
		i = slices.IndexFunc(states, func(state *registration) bool { return len(state.agreements) == 0 })
	}
	return states[max(i, 0)]
}

// changeSecurity keeps the present state for the messages that are still under way.
func (r *registration) changeSecurity(agreements []agreement, now time.Time) {
	const kept = 8
	if former := *r; r.grant != nil {
		former.former, former.replaced = nil, now
		r.former = append([]*registration{&former}, r.former[:min(kept-1, len(r.former))]...)
	}
	r.agreements = agreements
}

func (r *registration) validAt(t time.Time) bool {
	return r.grant != nil && t.Before(r.granted.Add(r.lifetime))
}

// identities returns the public identities that requests may use.
func (r *registration) identities() []string {
	if associated := uris(r.grant.Header, "P-Associated-URI"); len(associated) > 0 {
		return associated
	}
	return []string{r.accepted.Address("To").URI}
}

// owns reports whether the registration covers uri. An emergency call may also
// use the identity that was registered (TS 24.229 5.1.6.8.3).
func (r *registration) owns(uri string) bool {
	return r.emergency && sipmsg.SameURI(uri, r.accepted.Address("To").URI) ||
		slices.ContainsFunc(r.identities(), func(own string) bool { return sipmsg.SameURI(own, uri) })
}

// registerStep is a REGISTER's place in the procedure.
type registerStep uint8

const (
	stepInitial registerStep = iota + 1
	stepGIBA                 // after a 420
	stepAnswer               // to a challenge
	stepRefusal              // of a challenge
	stepRefresh
)

func (r *registration) stepOf(s *subject) registerStep {
	credentials := sipmsg.ParseDigest(s.Get("Authorization"))
	hasNonce := credentials.Get("nonce") != ""
	switch {
	case r.lastStatus() == 401 && hasNonce && (credentials.Has("auts") || credentials.Get("response") == ""):
		return stepRefusal
	case r.lastStatus() == 401 && hasNonce:
		return stepAnswer
	case r.grant != nil && (hasNonce || r.protects(s.packet)):
		return stepRefresh
	case r.grant != nil && credentials == nil && s.CallID() == r.accepted.CallID():
		return stepRefresh
	case r.lastStatus() == 420 && (credentials == nil || s.CallID() == r.last.CallID()):
		return stepGIBA
	case r.last != nil && credentials == nil && !r.last.Has("Authorization"):
		return stepGIBA
	}
	return stepInitial
}

// crossed reports whether a REGISTER goes back to the Call-ID before. Then those
// of a device before and after its restart have overtaken one another.
func (r *registration) crossed(register *sipmsg.Message) bool { return register.CallID() == r.earlier }

func (r *registration) lastStatus() int {
	if r.response == nil {
		return 0
	}
	return r.response.Status
}

func (j *Judge) registrationOf(p Packet, register *sipmsg.Message) *registration {
	emergency := sipmsg.ParseURI(register.Address("Contact").URI).Params.Has("sos")
	key := fmt.Sprint(p.Device.Addr(), register.Address("To").URI, emergency)
	// GIBA takes the IMSI's identity, whichever one got the 420 (TS 23.167 K.3).
	for _, other := range j.registrations.keys {
		r := j.registrations.get(other)
		if r.addr == p.Device.Addr() && r.emergency == emergency && r.lastStatus() == 420 && !register.Has("Authorization") {
			j.registrations.put(key, r)
			break
		}
	}
	if j.registrations.get(key) == nil {
		j.registrations.put(key, &registration{key: key, addr: p.Device.Addr(), emergency: emergency})
	}
	return j.registrations.get(key)
}

// registrationUnder finds the registration that a new dialog most likely
// belongs to. No single sign will do, since any of them may be the device's mistake.
func (j *Judge) registrationUnder(s *subject) *registration {
	var best *registration
	bestScore := 0
	for _, key := range j.registrations.keys {
		r := j.registrations.get(key)
		if r.grant == nil || r.addr != s.packet.Device.Addr() || isAnonymous(s) && !r.protects(s.packet) {
			continue
		}
		score := 0
		for _, sign := range []bool{
			r.protects(s.packet), r.emergency == IsEmergency(s.URI), r.validAt(s.packet.Time), r.owns(s.Address("From").URI),
		} {
			if score *= 2; sign {
				score++
			}
		}
		if score >= bestScore {
			best, bestScore = r, score
		}
	}
	return best
}

func isAnonymous(s *subject) bool { return strings.EqualFold(s.Address("From").Display, "Anonymous") }

// followResponse takes the registrar's final response to a REGISTER.
func (r *registration) followResponse(register, response *sipmsg.Message, now time.Time) {
	offered := r.offered
	r.response, r.offered = response, nil
	switch response.Status {
	case 401:
		client, server := register.Mechanisms("Security-Client"), response.Mechanisms("Security-Server")
		if len(client) > 0 && len(server) > 0 {
			r.offered = &agreement{client[0], server[0], response.List("Security-Server")}
		}
	case 200:
		if offered != nil {
			r.changeSecurity(append([]agreement{*offered}, r.agreements[:min(1, len(r.agreements))]...), now)
		} else if !register.Has("Security-Verify") && r.agreements != nil {
			r.changeSecurity(nil, now)
		}
		r.accepted, r.grant = register, response
		r.granted, r.lifetime = now, time.Duration(expiry(response))*time.Second
	case 423:
		r.offered = offered
	}
}

// followNotify takes a NOTIFY of the reg event (RFC 3680).
func (r *registration) followNotify(notify *sipmsg.Message, now time.Time) {
	var info struct {
		Contacts []struct {
			State   string `xml:"state,attr"`
			Event   string `xml:"event,attr"`
			Expires uint32 `xml:"expires,attr"`
		} `xml:"registration>contact"`
	}
	if xml.Unmarshal(notify.Body, &info) != nil || len(info.Contacts) == 0 {
		return
	}
	switch contact := info.Contacts[0]; {
	case contact.State == "terminated":
		r.lifetime = 0
	case contact.Event == "shortened":
		r.granted, r.lifetime = now, time.Duration(contact.Expires)*time.Second
	}
}

// expiry returns the seconds in the Contact, or else in Expires, or else -1.
func expiry(m *sipmsg.Message) int64 {
	for _, value := range []string{m.Address("Contact").Params.Get("expires"), m.Get("Expires")} {
		if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
			return int64(seconds)
		}
	}
	return -1
}
