package ims

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/security"
	"github.com/ecall/ecall/ims/internal/transaction"
)

const (
	wantedExpiry = 600000 // seconds (TS 24.229 5.1.1.2.1)

	maxRounds = 8 // REGISTER requests in one procedure
)

// binding is the exchange of REGISTER requests with one P-CSCF (TS 24.229 5.1.1).
type binding struct {
	*path
	owner *registration
	user  Identity

	callID, tag     string
	seq             uint32
	expires         uint32
	authorization   string
	contactURI      string // as last sent
	defaultIdentity string // a SIP URI, as To needs (RFC 3261 10.2)
	giba            bool

	tx            *transaction.Client
	stopSIM       context.CancelFunc
	busy          bool // a procedure is under way
	rounds        int
	badChallenges int
	restarted     bool
	heard         bool // the P-CSCF has responded
}

func newBinding(r *registration, p *path) *binding {
	b := &binding{path: p, owner: r, user: r.identity(), expires: wantedExpiry, stopSIM: func() {}}
	if p.agent.config.IPsec != nil {
		p.protection = newProtection(p)
	}
	b.reset()
	return b
}

func (b *binding) reset() {
	b.callID, b.tag = message.NewToken()+message.NewToken(), message.NewToken()
	b.authorization = b.digestUser().Initial()
}

func (b *binding) digestUser() security.User {
	return security.User{Private: b.user.Private, Domain: b.user.Domain}
}

// register starts a procedure, unless one is running (TS 33.203 7.4.1a).
func (b *binding) register() {
	if !b.busy {
		b.busy, b.rounds, b.badChallenges, b.restarted = true, 0, 0, false
		b.proposeAndSend()
	}
}

// deregister tells the network. The binding then has no registration to report to.
func (b *binding) deregister() {
	b.interrupt()
	b.expires = 0
	b.register()
}

// proposeAndSend sends a REGISTER that offers new SPIs and a new client port.
func (b *binding) proposeAndSend() {
	if b.protection != nil {
		if err := b.protection.propose(); err != nil {
			b.fail(outcome{err: fmt.Errorf("open a protected port: %w", err)})
			return
		}
	}
	b.send()
}

func (b *binding) send() {
	if b.rounds++; b.rounds > maxRounds {
		b.fail(outcome{err: fmt.Errorf("%w: the registrar goes on asking", ErrAuthentication)})
		return
	}
	b.seq++
	m := message.NewRequest("REGISTER", "sip:"+b.user.Domain)
	m.Add("From", "<"+b.user.Public+">;tag="+b.tag)
	m.Add("To", "<"+b.user.Public+">")
	m.Add("Call-ID", b.callID)
	m.AddCSeq(b.seq)
	hop := b.hop(nil)
	if b.protection != nil {
		hop = b.protection.secureRegister(m)
	}
	b.contactURI = "sip:" + message.HostPort(hop.SentBy)
	if b.owner.bearer == Emergency {
		b.contactURI += ";sos"
	}
	m.Add("Contact", "<"+b.contactURI+">"+b.agent.instanceTag()+";"+mmtelTag+";audio")
	m.Add("Expires", strconv.FormatUint(uint64(b.expires), 10))
	m.Add("Supported", "path, gruu")
	if !b.giba {
		m.Add("Authorization", b.authorization)
	}
	if hop.Protected || b.protection == nil && b.heard { // only a P-CSCF that has responded learns the cell
		m.Add("P-Access-Network-Info", b.agent.networkInfo)
	}
	b.tx = b.agent.transactions.Send(m, hop, final(b.receive))
}

func (b *binding) receive(o outcome) {
	b.heard = b.heard || o.status != 0
	switch {
	case o.err == nil:
		b.accepted(o.response)
	case o.status == 401 && !b.giba:
		b.challenged(o)
	case o.status == 423 && b.lengthen(o.response):
		b.send()
	case o.status == 420 && b.turnToGIBA(o.response):
		b.send()
	default:
		b.fail(o)
	}
}

func (b *binding) lengthen(response *message.Message) bool {
	least, _ := response.Number("Min-Expires")
	if b.expires == 0 || least == 0 {
		return false
	}
	b.expires = max(b.expires, least)
	return true
}

// turnToGIBA follows TS 23.167 K.3, unless the network asks for an anonymous call.
func (b *binding) turnToGIBA(response *message.Message) bool {
	derived, err := b.owner.subscriber.derived()
	_, action := body.AlternativeService(response)
	if err != nil || b.protection == nil || b.registered() ||
		!response.Has("Unsupported", "sec-agree") || action == "anonymous-emergencycall" {
		return false
	}
	b.protection.close()
	b.protection, b.giba, b.user = nil, true, derived
	return true
}

func (b *binding) accepted(response *message.Message) {
	b.busy = false
	contact := b.ownContact(response)
	granted, ok := message.ParseNumber(cmp.Or(contact["expires"], response.Get("Expires")))
	if !ok {
		granted = b.expires
	}
	if b.expires == 0 || granted == 0 {
		b.fail(outcome{status: response.Status, err: fmt.Errorf("the registration %w at once", ErrExpired)})
		return
	}
	if b.protection != nil {
		b.protection.commit(seconds(granted))
	}
	b.domain, b.gruu, b.serviceRoute = b.user.Domain, "", response.List("Service-Route")
	if gruu := strings.Trim(contact["pub-gruu"], "<>"); uriPattern.MatchString(gruu) {
		b.gruu = gruu
	}
	if entries := response.List("Path"); len(entries) > 0 {
		b.pcscfURI = message.ParseAddress(entries[len(entries)-1]).URI
	}
	b.chooseIdentity(response)
	b.owner.granted(seconds(granted))
}

// ownContact returns the parameters of our contact among those of a 200.
func (b *binding) ownContact(response *message.Message) message.Params {
	var likely message.Params
	for _, entry := range response.List("Contact") {
		contact := message.ParseAddress(entry)
		if b.isOwn(contact.URI) {
			return contact.Params
		}
		if message.ParseURI(contact.URI).Equal(message.ParseURI(b.contactURI)) ||
			likely == nil && strings.EqualFold(contact.Params["+sip.instance"], "<"+b.agent.instance+">") {
			likely = contact.Params
		}
	}
	return likely
}

// isOwn compares the "sos" parameter too, since both registrations may have one address.
func (b *binding) isOwn(uri string) bool {
	theirs, ours := message.ParseURI(uri), message.ParseURI(b.contactURI)
	return theirs.Equal(ours) && theirs.Params.Has("sos") == ours.Params.Has("sos")
}

// chooseIdentity keeps to the registered identity unless it is barred
// (TS 24.229 5.1.1.2.1). An emergency call under GIBA uses the tel URI.
func (b *binding) chooseIdentity(response *message.Message) {
	var associated []string
	for _, entry := range response.List("P-Associated-URI") {
		if uri := message.ParseAddress(entry).URI; uriPattern.MatchString(uri) {
			associated = append(associated, uri)
		}
	}
	if len(associated) == 0 {
		associated = []string{cmp.Or(b.identity, b.user.Public)}
	}
	chosen := slices.IndexFunc(associated, func(uri string) bool {
		if b.giba && b.owner.bearer == Emergency {
			return message.ParseURI(uri).Scheme == "tel"
		}
		return message.ParseURI(uri).Equal(message.ParseURI(b.user.Public))
	})
	b.identity, b.defaultIdentity = associated[max(chosen, 0)], b.user.Public
	if i := slices.IndexFunc(associated, isSIP); i >= 0 {
		b.defaultIdentity = associated[i]
	}
}

func (b *binding) fail(o outcome) {
	if b.owner.binding == b {
		b.owner.failed(o)
	} else {
		b.close()
	}
}

// interrupt stops the procedure under way, if any.
func (b *binding) interrupt() {
	b.busy = false
	b.stopSIM()
	if b.tx != nil {
		b.tx.Drop()
	}
}

func (b *binding) close() {
	b.interrupt()
	if b.protection != nil {
		b.protection.retire()
	}
}
