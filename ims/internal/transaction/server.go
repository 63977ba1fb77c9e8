package transaction

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"

	"github.com/emiago/sipgo/sip"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transport"
)

// maxServers bounds the requests that are remembered. Beyond it, a final response
// is sent once, save the 2xx to an INVITE.
const maxServers = 1024

// serverKey holds more than RFC 3261 17.2.3 needs, so that it also serves peers
// whose branches are not unique.
type serverKey struct {
	branch, host, callID, method string
	seq                          uint32
	protected                    bool
}

// Server is a request that has arrived. It costs nothing until Respond is called.
type Server struct {
	Request   *message.Message
	Protected bool
	// Tag goes into To if the request had none.
	Tag string
	// OnCancel, if set, is called when a CANCEL comes before the final response.
	OnCancel func()

	layer  *Layer
	key    serverKey
	from   transport.Origin
	tx     *sip.ServerTx
	status int // of the latest response
}

func (l *Layer) receiveRequest(m *message.Message, from transport.Origin, protected bool) *Server {
	via := m.Via()
	seq, _ := m.CSeq()
	key := serverKey{via.Params["branch"], via.Host, m.CallID(), m.Method, seq, protected}
	if known := l.servers[key]; known != nil {
		_ = known.tx.Receive(outline(m.Method, false)) // fails only for another method
		return nil
	}
	s := &Server{Request: m, Protected: protected, Tag: message.NewToken(), layer: l, key: key, from: from}
	key.method = "INVITE"
	invite := l.servers[key]
	switch {
	case m.Method == "CANCEL":
		s.cancel(invite)
	case m.Method == "ACK" && invite != nil && invite.status >= 300:
		_ = invite.tx.Receive(outline(m.Method, false))
	default:
		return s
	}
	return nil
}

func (s *Server) cancel(invite *Server) {
	if invite == nil {
		s.RespondOnce(s.Response(481))
		return
	}
	s.Tag = invite.Tag
	s.RespondOnce(s.Response(200))
	if !invite.Answered() && invite.OnCancel != nil {
		invite.OnCancel()
	}
}

// Remote returns the address that the request came from.
func (s *Server) Remote() netip.AddrPort { return s.from.Remote }

// TCP reports whether the request came by TCP.
func (s *Server) TCP() bool { return s.from.Conn != nil }

// Answered reports whether a final response has been sent.
func (s *Server) Answered() bool { return s.status >= 200 }

// Response starts a response to the request (RFC 3261 8.2.6, 12.1.1).
func (s *Server) Response(status int) *message.Message {
	m := &message.Message{Status: status}
	vias := s.Request.List("Via")
	vias[0] = s.stamp(vias[0])
	m.Add("Via", vias...)
	if s.Request.Method == "INVITE" && status > 100 && status < 300 {
		m.Copy(s.Request, "Record-Route")
	}
	m.Copy(s.Request, "From")
	to := s.Request.Get("To")
	if status > 100 && s.Request.Tag("To") == "" {
		to += ";tag=" + s.Tag
	}
	m.Add("To", to)
	m.Copy(s.Request, "Call-ID", "CSeq")
	m.Add("Server", s.layer.product)
	return m
}

var emptyRport = regexp.MustCompile(`(?i);\s*rport\s*(;|$)`)

// stamp notes in the topmost Via where the request came from (RFC 3581 4).
func (s *Server) stamp(via string) string {
	source := message.Host(s.from.Remote.Addr())
	if s.Protected || s.Request.Via().Host == source && !emptyRport.MatchString(via) {
		return via
	}
	return emptyRport.ReplaceAllString(via, fmt.Sprintf(";rport=%d$1", s.from.Remote.Port())) + ";received=" + source
}

// Respond sends a response, and sends it again as the transaction requires.
// Repeating a 2xx or a reliable 1xx to an INVITE is left to the caller.
func (s *Server) Respond(response *message.Message) {
	if s.tx == nil {
		if len(s.layer.servers) >= maxServers && s.Request.Method != "INVITE" {
			s.RespondOnce(response)
			return
		}
		s.begin()
	}
	if s.TCP() && !s.Protected {
		askForTCP(response)
	}
	s.status = response.Status
	carrier := sip.NewResponse(response.Status, "")
	carrier.SetBody(response.Bytes())
	_ = s.tx.Respond(carrier) // fails only once the transaction is over
	if len(s.layer.servers) > maxServers && response.Status >= 300 {
		s.tx.Terminate()
	}
	s.layer.log.Debug("SIP response sent", "method", s.Request.Method, "status", response.Status)
}

// RespondOnce sends a response and remembers nothing (RFC 3261 8.2.7). It is
// for requests that anybody may send.
func (s *Server) RespondOnce(response *message.Message) {
	s.status = response.Status
	s.write(response.Bytes())
}

func (s *Server) begin() {
	s.tx = sip.NewServerTx(s.key.branch, outline(s.Request.Method, s.TCP()), wire(func(carrier sip.Message) error {
		if data := carrier.Body(); len(data) > 0 { // sipgo's own 100 Trying has none
			s.write(data)
		}
		return nil
	}), silent)
	s.layer.servers[s.key] = s
	s.tx.OnTerminate(func(string, error) {
		s.layer.loop.Post(func() { delete(s.layer.servers, s.key) })
	})
	_ = s.tx.Init() // never fails
}

// write sends a response the way of RFC 3261 18.2.2. If it is lost, the request
// comes again.
func (s *Server) write(data []byte) {
	via, to := s.Request.Via(), s.from.Remote
	listener := netip.AddrPortFrom(to.Addr(), cmp.Or(via.Port, DefaultPort))
	switch conn := s.from.Conn; {
	case conn == nil && (s.Protected || via.Params.Has("rport")):
		_ = s.from.Port.SendUDP(data, to)
	case conn == nil:
		_ = s.from.Port.SendUDP(data, listener)
	case !conn.Closed():
		conn.Send(data)
	case !s.Protected:
		s.from.Port.Connect(listener).Send(data)
	}
}
