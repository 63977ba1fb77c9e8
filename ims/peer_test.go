package ims_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/netip"
	"net/textproto"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
)

// peer is a scripted P-CSCF and PSAP. It reads and writes raw bytes with the
// standard library, and shares no code with the agent.
type peer struct {
	t     *testing.T
	host  *mock.Host
	addr  netip.AddrPort
	udp   hal.PacketConn
	inbox chan *packet
	seq   int
}

// packet is a message from the agent, or other bytes if start is empty.
type packet struct {
	textproto.MIMEHeader
	peer  *peer
	start string
	body  []byte
	from  netip.AddrPort
	port  uint16   // at which it arrived
	conn  hal.Conn // nil for UDP
	at    time.Time
}

func (p *peer) listenUDP(port uint16) hal.PacketConn {
	socket, err := p.host.ListenUDP(netip.AddrPortFrom(p.addr.Addr(), port))
	require.NoError(p.t, err)
	p.t.Cleanup(func() { socket.Close() })
	go func() {
		for {
			data := make([]byte, 8192)
			n, from, err := socket.ReadFrom(data)
			if err != nil {
				return
			}
			m, err := p.read(bufio.NewReader(bytes.NewReader(data[:n])))
			if err != nil {
				m = &packet{body: data[:n], at: time.Now()}
			}
			m.from, m.port = from, port
			p.inbox <- m
		}
	}()
	return socket
}

func (p *peer) listenTCP(port uint16) {
	listener, err := p.host.ListenTCP(netip.AddrPortFrom(p.addr.Addr(), port))
	require.NoError(p.t, err)
	p.t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(conn)
		}
	}()
}

func (p *peer) serve(conn hal.Conn) {
	defer context.AfterFunc(p.t.Context(), func() { conn.Close() })()
	defer conn.Close()
	for r := bufio.NewReader(conn); ; {
		m, err := p.read(r)
		if err != nil {
			return
		}
		m.from, m.port, m.conn = conn.RemoteAddr(), conn.LocalAddr().Port(), conn
		p.inbox <- m
	}
}

func (p *peer) read(r *bufio.Reader) (*packet, error) {
	text := textproto.NewReader(r)
	m := &packet{peer: p}
	var err error
	if m.start, err = text.ReadLine(); err != nil || m.start == "" {
		m.at = time.Now()
		return m, err
	}
	if m.MIMEHeader, err = text.ReadMIMEHeader(); err != nil {
		return nil, err
	}
	length, err := strconv.Atoi(m.Get("Content-Length"))
	if err != nil {
		return nil, err
	}
	m.body, m.at = make([]byte, length), time.Now()
	_, err = io.ReadFull(r, m.body)
	return m, err
}

// expect returns the next message, whose start line must begin with prefix.
func (p *peer) expect(prefix string) *packet {
	p.t.Helper()
	select {
	case m := <-p.inbox:
		require.True(p.t, strings.HasPrefix(strings.TrimPrefix(m.start, "SIP/2.0 "), prefix), "want %q, got %q", prefix, m.start)
		return m
	case <-time.After(2 * time.Hour):
		require.FailNow(p.t, "nothing came", "want %q", prefix)
		return nil
	}
}

func (p *peer) expectNothing(during time.Duration) {
	p.t.Helper()
	time.Sleep(during)
	synctest.Wait()
	if len(p.inbox) > 0 {
		require.FailNow(p.t, "unexpected message", (<-p.inbox).start)
	}
}

func (p *peer) drain() {
	synctest.Wait()
	for len(p.inbox) > 0 {
		<-p.inbox
	}
}

// format joins lines into a message. One that starts with LF is the body.
func format(lines ...string) string {
	var head, body string
	for _, line := range lines {
		if rest, ok := strings.CutPrefix(line, "\n"); ok {
			body = rest
		} else {
			head += line + "\r\n"
		}
	}
	return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", head, len(body), body)
}

func (m *packet) response(status int, tag string, lines ...string) string {
	to := m.Get("To")
	if !strings.Contains(to, ";tag=") && status > 100 {
		to += ";tag=" + tag
	}
	return format(append([]string{
		fmt.Sprintf("SIP/2.0 %d Because", status), "Via: " + m.Get("Via"), "From: " + m.Get("From"), "To: " + to,
		"Call-ID: " + m.Get("Call-ID"), "CSeq: " + m.Get("CSeq"),
	}, lines...)...)
}

func (m *packet) reply(status int, lines ...string) { m.sendBack(m.response(status, "psap", lines...)) }

// sendBack uses the connection of m, or else the address in its Via.
func (m *packet) sendBack(text string) {
	var err error
	if m.conn != nil {
		_, err = m.conn.Write([]byte(text))
	} else {
		err = m.peer.udp.WriteTo([]byte(text), m.sentBy())
	}
	require.NoError(m.peer.t, err)
}

func (m *packet) sentBy() netip.AddrPort {
	return netip.MustParseAddrPort(match(m.Get("Via"), ` ([^;]+)`))
}

// within returns a request of the far end in the dialog that m started.
func (m *packet) within(method string, lines ...string) string {
	from := m.Get("To") + ";tag=psap"
	return m.peer.request(method, m.Get("Call-ID"), from, m.Get("From"), lines...)
}

func (m *packet) ask(method string, lines ...string) { m.sendBack(m.within(method, lines...)) }

func (p *peer) request(method, callID, from, to string, lines ...string) string {
	if method != "ACK" {
		p.seq++
	}
	return format(append([]string{
		method + " sip:ivs@192.0.2.10 SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/UDP %s;branch=z9hG4bK%s%d", p.udp.LocalAddr(), method, p.seq),
		"From: " + from, "To: " + to, "Call-ID: " + callID, fmt.Sprintf("CSeq: %d %s", p.seq, method),
	}, lines...)...)
}

func (p *peer) send(text string, to netip.AddrPort) {
	require.NoError(p.t, p.udp.WriteTo([]byte(text), to))
}

type part struct {
	textproto.MIMEHeader
	data string
}

// parts returns a multipart body by media type.
func (m *packet) parts() map[string]part {
	t := m.peer.t
	t.Helper()
	mediaType, params, err := mime.ParseMediaType(m.Get("Content-Type"))
	require.NoError(t, err)
	require.Equal(t, "multipart/mixed", mediaType)
	parts := map[string]part{}
	for reader := multipart.NewReader(bytes.NewReader(m.body), params["boundary"]); ; {
		next, err := reader.NextRawPart()
		if errors.Is(err, io.EOF) {
			return parts
		}
		require.NoError(t, err)
		data, err := io.ReadAll(next)
		require.NoError(t, err)
		parts[next.Header.Get("Content-Type")] = part{next.Header, string(data)}
	}
}

func (m *packet) msdID() string { return match(m.Get("Call-Info"), `<cid:(.*)>`) }

func match(text, pattern string) string {
	if found := regexp.MustCompile(pattern).FindStringSubmatch(text); found != nil {
		return found[1]
	}
	return ""
}

const (
	typeMSD     = "application/EmergencyCallData.eCall.MSD"
	typeControl = "application/EmergencyCallData.Control+xml"
	infoPackage = "Info-Package: EmergencyCallData.eCall.MSD"
	psapContact = "Contact: <sip:psap@psap.example>"
	psapSDP     = "v=0 psap\r\n"
)

func sdp(text string, lines ...string) []string {
	return append(lines, psapContact, "Content-Type: application/sdp", "\n"+text)
}

// control returns a body with SDP and a control block that holds elements.
func control(elements string, lines ...string) []string {
	return append(lines, psapContact, "Content-Type: multipart/mixed;boundary=b",
		"\n--b\r\nContent-Type: application/sdp\r\n\r\n"+psapSDP+
			"\r\n--b\r\nContent-Type: "+typeControl+"\r\nContent-ID: <block@psap>\r\n\r\n"+
			`<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">`+elements+
			"</EmergencyCallData.Control>\r\n--b--\r\n")
}

func ack(ref string, received bool) string {
	return fmt.Sprintf(`<ack ref="%s" received="%t"/>`, ref, received)
}
