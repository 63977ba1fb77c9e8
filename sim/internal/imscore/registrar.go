package imscore

import (
	"cmp"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const (
	// The hops behind the P-CSCF's address, which a device only ever repeats.
	pathURI      = "sip:term@pcscf.ims.invalid;lr"
	serviceRoute = "sip:orig@scscf.ims.invalid;lr"
	// subscriberNumber is every subscriber's, from the range kept for fiction.
	subscriberNumber = "+15550100"

	defaultExpiry = time.Hour       // RFC 3261 10.3
	awaitAuth     = 4 * time.Minute // TS 24.229 table 7.8.1
	maxBindings   = 1024
)

// binding is the normal or the emergency registration of one identity at one address.
type binding struct {
	core      *Core
	addr      netip.Addr
	identity  string
	emergency bool

	how       admission
	last      int // the status of the latest response
	challenge *challenge
	delayed   *timer
	forget    *timer

	granted   *request // nil unless registered
	ends      time.Time
	expiry    *timer
	agreement *agreement

	subscription *subscription
}

func (c *Core) register(r *request) {
	addr, identity := r.arrived.remote.Addr(), r.Address("To").URI
	emergency := sipmsg.ParseURI(r.Address("Contact").URI).Params.Has("sos")
	b := newest(c.bindings, func(b *binding) bool { return b.addr == addr && b.identity == identity && b.emergency == emergency })
	if b == nil && len(c.bindings) >= maxBindings {
		r.respond(503)
		return
	}
	if b == nil {
		b = &binding{core: c, addr: addr, identity: identity, emergency: emergency}
		c.bindings = append(c.bindings, b)
	}
	b.forgetLater()
	b.delayed.stop()

	switch {
	case b.continuedBy(r):
		b.admit(r)
	case wanted(r) == 0:
		b.respond(r, r.response(200))
		b.lapse()
	default:
		b.begin(r)
	}
}

// wanted returns the lifetime that a REGISTER or SUBSCRIBE asks for.
func wanted(r *request) time.Duration {
	n, err := strconv.ParseUint(cmp.Or(r.Address("Contact").Params.Get("expires"), r.Get("Expires")), 10, 32)
	if err != nil {
		return defaultExpiry
	}
	return time.Duration(n) * time.Second
}

func requiresIPsec(r *request) bool {
	return r.Lists("Require", "sec-agree") || r.Lists("Proxy-Require", "sec-agree")
}

// continuedBy reports whether a REGISTER does what the last response asked for.
func (b *binding) continuedBy(r *request) bool {
	return b.answeredBy(r) || b.last == 420 && !requiresIPsec(r) || b.last == 423
}

func (b *binding) answeredBy(r *request) bool {
	return b.challenge != nil && credentials(r).Get("nonce") == b.challenge.nonce()
}

func (b *binding) refreshedBy(r *request) bool {
	if b.granted == nil || r.agreement != b.agreement {
		return false
	}
	return r.agreement != nil || credentials(r).Get("nonce") == credentials(b.granted).Get("nonce")
}

func (b *binding) begin(r *request) {
	plan := &b.core.registrar
	if b.emergency {
		plan = &b.core.emergencyRegistrar
	}
	if b.how = plan.next(); b.how.after > 0 {
		b.delayed = b.core.after(b.how.after, func() { b.admit(r) })
		return
	}
	b.admit(r)
}

func (b *binding) admit(r *request) {
	how := b.how
	withoutAKA := how.giba || !r.Has("Authorization") // which is GIBA (TS 33.203 T.7)
	insists := how.rekey || how.challenged || how.stale || how.wrongMACs > 0
	switch {
	case b.answeredBy(r):
		b.verify(r)
	case !how.challenged && b.turnAway(r):
	case requiresIPsec(r) && (withoutAKA || b.core.config.IPsec == nil):
		response := r.response(420)
		response.Add("Unsupported", "sec-agree")
		b.respond(r, response)
	case wanted(r) < how.minExpires:
		response := r.response(423)
		response.Add("Min-Expires", seconds(how.minExpires))
		b.respond(r, response)
	case !withoutAKA && (insists || !b.refreshedBy(r)):
		b.sendChallenge(r)
	case !b.turnAway(r):
		if r.agreement == nil {
			b.agreement.retire()
			b.agreement = nil
		}
		b.grant(r)
	}
}

// turnAway rejects or ignores a REGISTER if the behaviour says so.
func (b *binding) turnAway(r *request) bool {
	if b.how.status == 0 {
		return b.how.silent
	}
	response := r.refusal(b.how.status, b.how.retryAfter)
	if b.how.status == 420 {
		response.Add("Unsupported", "sec-agree")
	}
	if b.how.anonymous {
		response.SetBody(sipmsg.Type3GPP, []byte(serviceBodies["anonymous"]))
	}
	b.respond(r, response)
	return true
}

func (b *binding) forbid(r *request, why string) {
	b.core.note("the registration of %s is refused: %s", b.identity, why)
	b.respond(r, r.response(403))
}

// respond closes the open challenge, if any.
func (b *binding) respond(r *request, response *sipmsg.Message) {
	r.send(response)
	b.last = response.Status
	b.closeChallenge()
}

func (b *binding) closeChallenge() {
	if b.challenge != nil {
		b.challenge.offered.retire()
		b.challenge = nil
	}
}

// identities are the public ones. That derived from the IMSI is barred (TS 23.003 13.4B).
func (b *binding) identities() []string {
	registered := sipmsg.ParseURI(b.identity)
	first := b.identity
	if strings.Trim(registered.User, "0123456789") == "" {
		first = "sip:" + subscriberNumber + "@" + registered.Host
	}
	if b.how.telFirst {
		return []string{"tel:" + subscriberNumber, first}
	}
	return []string{first, "tel:" + subscriberNumber}
}

func (b *binding) grant(r *request) {
	lifetime := cmp.Or(b.how.expires, wanted(r))
	response, contact := r.response(200), r.Address("Contact")
	granted := fmt.Sprintf("<%s>;expires=%s", contact.URI, seconds(lifetime))
	if instance := contact.Params.Get("+sip.instance"); instance != "" {
		granted += ";+sip.instance=" + sipmsg.Quote(instance)
		if r.Lists("Supported", "gruu") && !b.how.noGRUU {
			granted += ";pub-gruu=" + sipmsg.Quote(b.identity+";gr="+b.kind())
			granted += ";temp-gruu=" + sipmsg.Quote("sip:tgruu."+newToken()+"@"+sipmsg.ParseURI(b.identity).Host+";gr")
		}
	}
	response.Add("Contact", granted)
	response.Add("Path", "<"+pathURI+">")
	response.Add("Service-Route", "<"+serviceRoute+">")
	response.Add("P-Associated-URI", "<"+strings.Join(b.identities(), ">, <")+">")
	b.respond(r, response)

	b.granted = r
	b.expireIn(lifetime)
	b.core.emit(Event{Kind: Registered, Text: b.identity, Emergency: b.emergency, Protected: b.agreement != nil})
}

func (b *binding) kind() string {
	if b.emergency {
		return "emergency"
	}
	return "normal"
}

func (b *binding) expireIn(lifetime time.Duration) {
	b.ends = time.Now().Add(lifetime)
	b.expiry.stop()
	b.expiry = b.core.after(lifetime, b.lapse)
}

func (b *binding) lapse() {
	if b.granted == nil {
		return
	}
	b.granted = nil
	b.expiry.stop()
	b.forgetLater()
	b.core.emit(Event{Kind: Unregistered, Text: b.identity, Emergency: b.emergency})
}

// forgetLater frees a binding that is by then neither registered nor in a call.
func (b *binding) forgetLater() {
	c := b.core
	b.forget.stop()
	b.forget = c.after(awaitAuth, func() {
		b.closeChallenge()
		inUse := newest(c.calls, func(k *call) bool { return k.state != ended && k.dialog != nil && k.dialog.binding == b }) != nil
		if b.granted != nil || inUse {
			return // this is tried again when either ends
		}
		b.unsubscribe()
		b.agreement.release()
		c.bindings = without(c.bindings, b)
	})
}

// registration returns the newest valid binding of that kind that matches.
func (c *Core) registration(emergency bool, matches func(*binding) bool) *binding {
	return newest(c.bindings, func(b *binding) bool { return b.granted != nil && b.emergency == emergency && matches(b) })
}

func anyBinding(*binding) bool { return true }
