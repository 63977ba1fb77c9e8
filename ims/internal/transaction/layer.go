// Package transaction matches SIP messages to transactions (RFC 3261 17) and
// chooses between UDP and TCP (18.1.1). Everything is called on the loop.
//
// sipgo's transactions decide when to send again, what to absorb and when to
// give up. They see only a message's method or status; the bytes are ours.
package transaction

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transport"
)

// The timers of a UE (TS 24.229 table 7.7.1).
const (
	T1      = 2 * time.Second
	T2      = 16 * time.Second
	t4      = 17 * time.Second
	Timeout = 64 * T1 // timers B, D, F and H
)

// DefaultPort is the port of SIP when none is named.
const DefaultPort = 5060

// The ways in which a request gets no final response.
var (
	ErrTimeout   = errors.New("no response")
	ErrTransport = errors.New("the P-CSCF cannot be reached")
)

// silent is sipgo's logger: its messages quote URIs and headers.
var silent = slog.New(slog.DiscardHandler)

func init() {
	sip.SetTimers(T1, T2, t4)
	sip.Timer_D = Timeout
}

// Hop is the way that a request takes to the next SIP entity.
type Hop struct {
	Port      *transport.Port
	Remote    netip.AddrPort
	SentBy    netip.AddrPort // for Via
	Protected bool           // by IPsec, as its responses must be
	TCP       bool           // even if the request is small
	Keep      bool           // offer keep-alives (RFC 6223)
}

// encode returns a request with its Via and User-Agent.
func (l *Layer) encode(request *message.Message, h Hop, branch string, tcp bool) []byte {
	m := *request
	m.Headers = append([]message.Header{{Name: "Via", Value: h.via(branch, tcp)}}, m.Headers...)
	m.Add("User-Agent", l.product)
	if tcp && !h.Protected && m.Method != "REGISTER" {
		askForTCP(&m)
	}
	return m.Bytes()
}

// askForTCP names TCP in a Contact that is just our address, so that the far
// end's requests come over the connection too: in order, and through any NAT.
func askForTCP(m *message.Message) {
	for i, h := range m.Headers {
		if h.Name != "Contact" {
			continue
		}
		if uri, rest, ok := strings.Cut(h.Value, ">"); ok && strings.HasPrefix(uri, "<sip:") && !strings.ContainsAny(uri, "@;") {
			m.Headers[i].Value = uri + ";transport=tcp>" + rest
		}
	}
}

func (h Hop) via(branch string, tcp bool) string {
	via := "SIP/2.0/" + protocol(tcp) + " " + message.HostPort(h.SentBy) + ";branch=" + branch
	if !tcp && !h.Protected {
		via += ";rport"
	}
	if h.Keep {
		via += ";keep"
	}
	return via
}

func protocol(tcp bool) string {
	if tcp {
		return "TCP"
	}
	return "UDP"
}

func newBranch() string { return sip.RFC3261BranchMagicCookie + message.NewToken() }

// Layer holds the transactions of all ports.
type Layer struct {
	loop     *loop.Loop
	log      *slog.Logger
	product  string // for User-Agent and Server
	silences map[netip.Addr]silence
	clients  map[clientKey]*Client
	servers  map[serverKey]*Server
}

// NewLayer returns a layer with no transactions.
func NewLayer(l *loop.Loop, log *slog.Logger, product string) *Layer {
	return &Layer{
		loop: l, log: log, product: product,
		silences: map[netip.Addr]silence{}, clients: map[clientKey]*Client{}, servers: map[serverKey]*Server{},
	}
}

// Receive takes a message from a port. It returns a request that is new, or the
// ACK of a 2xx, and otherwise nil. A protected UDP request is answered to from
// as it stands, an unprotected one as its Via asks.
func (l *Layer) Receive(m *message.Message, from transport.Origin, protected bool) *Server {
	if m.Status == 0 {
		return l.receiveRequest(m, from, protected)
	}
	_, method := m.CSeq()
	c := l.clients[clientKey{m.Via().Params["branch"], method}]
	// A P-CSCF that refuses a REGISTER may have dropped the temporary
	// associations already (TS 33.203 7.3.1.1).
	if c != nil && (protected || !c.hop.Protected || method == "REGISTER" && m.Status >= 400) {
		c.receive(m)
	}
	return nil
}

// Acknowledge sends the ACK of a 2xx, which belongs to no transaction, and
// returns a function that sends it again.
func (l *Layer) Acknowledge(ack *message.Message, hop Hop) (again func()) {
	branch := newBranch()
	tcp := l.wantsTCP(ack, hop, branch)
	again = func() {
		if !tcp {
			_ = hop.Port.SendUDP(l.encode(ack, hop, branch, false), hop.Remote) // if lost, the 2xx comes again
			return
		}
		conn := hop.Port.Connect(hop.Remote)
		conn.Send(l.encode(ack, hop, branch, true))
		if !conn.Established() {
			conn.Watch(func(err error) {
				if errors.Is(err, transport.ErrNoConnection) {
					tcp = false
					again()
				}
			})
		}
	}
	again()
	return again
}

// Busy reports whether a transaction on a port still awaits its final response.
func (l *Layer) Busy(port *transport.Port) bool {
	for _, c := range l.clients {
		if c.hop.Port == port && c.status < 200 {
			return true
		}
	}
	for _, s := range l.servers {
		if s.from.Port == port && !s.Answered() {
			return true
		}
	}
	return false
}

// ClosePort closes a port and ends its transactions.
func (l *Layer) ClosePort(port *transport.Port) {
	port.Close()
	for _, c := range l.clients {
		if c.hop.Port == port {
			c.finish(fmt.Errorf("%w: the port was closed", ErrTransport))
		}
	}
	for _, s := range l.servers {
		if s.from.Port == port {
			s.tx.Terminate()
		}
	}
}

// wire is the connection that a sipgo transaction writes to. It is called from
// sipgo's timers too, but then only for UDP.
type wire func(sip.Message) error

func (w wire) WriteMsg(m sip.Message) error { return w(m) }
func (wire) LocalAddr() net.Addr            { return nil }
func (wire) Ref(int) int                    { return 1 }
func (wire) TryClose() (int, error)         { return 1, nil }
func (wire) Close() error                   { return nil }

// outline returns as much of a request as a sipgo transaction needs.
func outline(method string, tcp bool) *sip.Request {
	request := sip.NewRequest(sip.RequestMethod(method), sip.Uri{})
	request.AppendHeader(&sip.CSeqHeader{MethodName: request.Method})
	request.SetTransport(protocol(tcp))
	return request
}
