package imscore

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// maxDatagram is the size above which a request goes by TCP (RFC 3261 18.1.1),
// less room for the Via.
const maxDatagram = 1300 - 100

// path is how to reach the device that a request came from.
type path struct {
	core    *Core
	arrived flow
	server  netip.AddrPort // where it takes connections
	binding *binding       // if the request came under its security associations
}

func (r *request) path() path {
	p := path{core: r.core, arrived: r.arrived}
	p.server = netip.AddrPortFrom(r.arrived.remote.Addr(), r.Via().AddrPort().Port())
	return p
}

// protectedPath is the path for new requests, which follow a re-keying.
func (r *request) protectedPath() path {
	p := r.path()
	if r.agreement != nil {
		p.binding = r.agreement.binding
	}
	return p
}

// flow picks the way for a message of that size.
func (p path) flow(size int) flow {
	c := p.core
	switch {
	case p.binding != nil && p.binding.agreement != nil:
		f := p.binding.agreement.datagrams()
		if size > maxDatagram && !c.config.NoTCP {
			return c.connect(f.local, f.remote)
		}
		return f
	case p.arrived.tcp != nil && p.arrived.tcp.closed:
		return c.connect(p.arrived.local, p.server)
	}
	return p.arrived
}

// uri is the P-CSCF's own, as the device should use it.
func (p path) uri(user string) string {
	uri := "sip:" + user + hostPort(p.local())
	if p.arrived.tcp != nil && p.binding == nil {
		uri += ";transport=tcp"
	}
	return uri
}

// local is where the device's requests and responses come in.
func (p path) local() netip.AddrPort {
	if p.binding != nil && p.binding.agreement != nil {
		return p.binding.agreement.server
	}
	return p.arrived.local
}

func hostPort(addr netip.AddrPort) string {
	return netip.AddrPortFrom(addr.Addr().WithZone(""), addr.Port()).String()
}

// transaction is a request of the network's (RFC 3261 17.1).
type transaction struct {
	*sipmsg.Message
	flow     flow
	repeats  *timer
	answered bool
	ack      []byte
	// respond gets each provisional response and the first final one. A timeout
	// counts as 408.
	respond func(*sipmsg.Message)
}

// stamp gives m its Via and returns the flow that it names.
func (p path) stamp(m *sipmsg.Message) flow {
	f := p.flow(len(m.Bytes()))
	via := fmt.Sprintf("SIP/2.0/%s %s;branch=z9hG4bK%s", f.transport(), hostPort(p.local()), newToken())
	m.Header = slices.Insert(m.Header, 0, sipmsg.Field{Name: "Via", Value: via})
	return f
}

func (p path) ask(m *sipmsg.Message, respond func(*sipmsg.Message)) *transaction {
	return p.core.startTransaction(p.stamp(m), m, respond)
}

func (c *Core) startTransaction(f flow, m *sipmsg.Message, respond func(*sipmsg.Message)) *transaction {
	t := &transaction{Message: m, flow: f, respond: respond}
	data, ceiling := m.Bytes(), t2
	if m.Method == "INVITE" {
		ceiling = timeout
	}
	c.asked[m.Transaction()] = t
	c.send(f, data, false)
	t.repeats = c.repeat(ceiling, func() {
		if f.tcp == nil {
			c.send(f, data, true)
		}
	}, func() { c.giveUp(t) })
	return t
}

func (c *Core) giveUp(t *transaction) {
	delete(c.asked, t.Transaction())
	t.respond(&sipmsg.Message{Status: 408, Reason: "no response"})
}

func (c *Core) receiveResponse(m *sipmsg.Message) {
	t := c.asked[m.Transaction()]
	switch {
	case t == nil:
	case t.answered:
		if t.ack != nil && m.Status >= 200 {
			c.send(t.flow, t.ack, true)
		}
	case m.Status < 200:
		if t.Method == "INVITE" {
			t.repeats.stop()
			t.repeats = c.after(2*timeout, func() { c.giveUp(t) }) // as a proxy's timer C
		}
		t.respond(m)
	default:
		t.answered = true
		t.repeats.stop()
		c.after(timeout, func() { delete(c.asked, t.Transaction()) })
		if t.Method == "INVITE" && m.Status >= 300 {
			c.acknowledge(t, t.sibling("ACK", m.Get("To")))
		}
		t.respond(m)
	}
}

func (c *Core) acknowledge(t *transaction, ack *sipmsg.Message) {
	t.ack = ack.Bytes()
	c.send(t.flow, t.ack, false)
}

// sibling is a CANCEL, or the ACK of a failure, which share an INVITE's branch.
func (t *transaction) sibling(method, to string) *sipmsg.Message {
	number, _ := t.CSeq()
	m := &sipmsg.Message{Method: method, URI: t.URI}
	for _, name := range []string{"Via", "Route", "Max-Forwards", "From", "Call-ID"} {
		m.Add(name, t.Lines(name)...)
	}
	m.Add("To", to)
	m.Add("CSeq", fmt.Sprint(number, " ", method))
	return m
}

func ignore(*sipmsg.Message) {}

// dialog is the network's end of a call or a subscription (RFC 3261 12).
type dialog struct {
	path
	callID        string
	local, remote string // From and To of the network's requests
	target        string
	route         []string
	cseq          uint32
	serve         func(*request)
}

func (r *request) openDialog(tag string, serve func(*request)) *dialog {
	d := &dialog{
		path: r.protectedPath(), callID: r.CallID(), local: r.Get("To") + ";tag=" + tag, remote: r.Get("From"),
		target: "sip:" + hostPort(r.arrived.remote), route: r.List("Record-Route"), serve: serve,
	}
	d.retarget(r.Message)
	r.core.dialogs[d.key()] = d
	return d
}

func (d *dialog) tag() string { return sipmsg.ParseAddress(d.local).Params.Get("tag") }
func (d *dialog) key() string { return d.callID + d.tag() }

func (d *dialog) close() {
	if d != nil {
		delete(d.core.dialogs, d.key())
	}
}

func (d *dialog) retarget(m *sipmsg.Message) {
	if contact := m.Address("Contact").URI; contact != "" {
		d.target = contact
	}
}

func (d *dialog) request(method string) *sipmsg.Message {
	d.cseq++
	return d.requestNumbered(method, d.cseq)
}

func (d *dialog) requestNumbered(method string, number uint32) *sipmsg.Message {
	m := &sipmsg.Message{Method: method, URI: d.target}
	m.Add("Max-Forwards", "70")
	m.Add("Route", d.route...)
	m.Add("From", d.local)
	m.Add("To", d.remote)
	m.Add("Call-ID", d.callID)
	m.Add("CSeq", fmt.Sprint(number, " ", method))
	if method == "INVITE" || method == "UPDATE" || method == "NOTIFY" {
		m.Add("Contact", d.contact())
	}
	return m
}

func (d *dialog) contact() string     { return "<" + d.uri("psap@") + ">" }
func (d *dialog) recordRoute() string { return "<" + d.uri("") + ";lr>" }

// response is one that opens the dialog or renews its target.
func (d *dialog) response(r *request, status int) *sipmsg.Message {
	m := r.responseAs(d.tag(), status)
	if r.Tag("To") == "" {
		m.Add("Record-Route", d.recordRoute())
		m.Add("Record-Route", d.route...)
	}
	m.Add("Contact", d.contact())
	return m
}

// confirm sends the ACK of a 2xx, with an SDP answer if there is one.
func (d *dialog) confirm(invite *transaction, sdp []byte) {
	number, _ := invite.CSeq()
	ack := d.requestNumbered("ACK", number)
	setSDP(ack, sdp)
	invite.flow = d.stamp(ack)
	d.core.acknowledge(invite, ack)
}
