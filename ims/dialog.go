package ims

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// dialog is the state of RFC 3261 12, for a call or a subscription.
type dialog struct {
	path                *path
	callID              string
	local, remote       string // From and To of our requests
	localTag, remoteTag string
	localSeq, remoteSeq uint32
	target              string
	route               []string
	tcp                 bool // the dialog was made over TCP
}

// startDialog prepares the first request to a target.
func startDialog(p *path, bearer Bearer, target string) dialog {
	from := `"Anonymous" <sip:anonymous@anonymous.invalid>`
	if p.registered() {
		from = "<" + p.identity + ">"
	}
	tag := message.NewToken()
	return dialog{
		path: p, callID: message.NewToken() + message.NewToken(),
		local: from + ";tag=" + tag, localTag: tag,
		remote: "<" + target + ">", target: target, route: p.route(bearer),
	}
}

// acceptDialog is the dialog that answering a request makes.
func acceptDialog(p *path, s *transaction.Server) dialog {
	m := s.Request
	d := dialog{
		path: p, callID: m.CallID(), tcp: s.TCP(),
		local: m.Get("To") + ";tag=" + s.Tag, localTag: s.Tag,
		target: message.ParseAddress(m.Get("From")).URI,
	}
	d.remoteSeq, _ = m.CSeq()
	d.establish(m)
	return d
}

// establish takes the far end from its response, or from its first request.
func (d *dialog) establish(m *message.Message) {
	d.route = m.List("Record-Route")
	peer := "From"
	if m.Status != 0 {
		peer = "To"
		slices.Reverse(d.route)
	}
	d.remote, d.remoteTag = m.Get(peer), m.Tag(peer)
	d.retarget(m)
}

func (d *dialog) retarget(m *message.Message) {
	for _, contact := range m.List("Contact") {
		if uri := message.ParseAddress(contact).URI; strings.Contains(uri, ":") && !strings.ContainsAny(uri, " \t") {
			d.target = uri
			return
		}
	}
}

// addressed reports whether a request is for our end of the dialog.
func (d *dialog) addressed(s *transaction.Server) bool {
	return s.Request.CallID() == d.callID && strings.EqualFold(s.Request.Tag("To"), d.localTag) && d.path.carried(s)
}

// inOrder notes the CSeq of a request, unless it has been overtaken.
func (d *dialog) inOrder(m *message.Message) bool {
	seq, _ := m.CSeq()
	d.remoteSeq = max(d.remoteSeq, seq)
	return seq == d.remoteSeq
}

// request starts the next request.
func (d *dialog) request(method string) *message.Message {
	d.localSeq++
	m := d.bareRequest(method, d.localSeq)
	m.Add("P-Access-Network-Info", d.path.agent.networkInfo)
	if over := d.path.associations(); over != nil {
		agreeSecurity(m, over.Verify)
	}
	return m
}

func (d *dialog) bareRequest(method string, seq uint32) *message.Message {
	uri, route := d.target, d.route
	if next := d.nextURI(); len(route) > 0 && !message.ParseURI(next).Params.Has("lr") { // a strict router
		uri, route = next, slices.Concat(route[1:], []string{"<" + d.target + ">"})
	}
	m := message.NewRequest(method, uri)
	m.Add("Route", strings.Join(route, ", "))
	m.Add("From", d.local)
	m.Add("To", d.remote)
	m.Add("Call-ID", d.callID)
	m.AddCSeq(seq)
	return m
}

func (d *dialog) nextURI() string {
	if len(d.route) > 0 {
		return message.ParseAddress(d.route[0]).URI
	}
	return d.target
}

// hop always leads to the P-CSCF's host, our outbound proxy, whatever a message
// may have named. The dialog chooses only the transport and, without IPsec, the port.
func (d *dialog) hop() transaction.Hop {
	hop, next := d.path.nextHop(), message.ParseURI(d.nextURI())
	hop.TCP = d.tcp
	if next.Host != message.Host(hop.Remote.Addr()) {
		return hop
	}
	if !hop.Protected && next.Port != 0 && next.Port != hop.Remote.Port() {
		hop.Remote, hop.TCP = netip.AddrPortFrom(hop.Remote.Addr(), next.Port), false
	}
	if next.Params.Has("transport") {
		hop.TCP = strings.EqualFold(next.Params["transport"], "tcp")
	}
	return hop
}

func (d *dialog) send(m *message.Message, handle transaction.Handler) *transaction.Client {
	return d.path.agent.transactions.Send(m, d.hop(), handle)
}

// ask sends a request of which only the outcome matters.
func (d *dialog) ask(m *message.Message, done func(outcome)) *transaction.Client {
	return d.send(m, final(done))
}

// acknowledge sends the ACK of a 2xx, and returns a function that repeats it.
func (d *dialog) acknowledge(response *message.Message) (again func()) {
	seq, _ := response.CSeq()
	return d.path.agent.transactions.Acknowledge(d.bareRequest("ACK", seq), d.hop())
}

func (d *dialog) response(s *transaction.Server, status int) *message.Message {
	m := s.Response(status)
	m.Add("P-Access-Network-Info", d.path.agent.networkInfo)
	return m
}

func (d *dialog) respond(s *transaction.Server, status int) { s.Respond(d.response(s, status)) }
