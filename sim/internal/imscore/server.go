package imscore

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// maxTransactions is what 250 requests a second leave behind. More are dropped.
const maxTransactions = 1 << 15

const allowed = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS, REGISTER, SUBSCRIBE"

// request is a device's request and its server transaction (RFC 3261 17.2).
type request struct {
	*sipmsg.Message
	core      *Core
	arrived   flow
	agreement *agreement // that it came under, or nil
	tag       string     // for To, if the request has none
	keep      time.Duration
	last      []byte // the latest response
	forget    *timer
}

func newToken() string { return strings.ToLower(rand.Text()[:12]) }

func (c *Core) receive(f flow, data []byte) {
	if c.habits.swallows(f, data) || c.answerKeepAlive(f, data) {
		return
	}
	m, err := sipmsg.Parse(data)
	if err != nil || m.Incomplete() != "" {
		c.observe(f, true, data, false)
		return
	}
	if length, err := strconv.Atoi(m.Get("Content-Length")); err == nil && length >= 0 && length < len(m.Body) {
		m.Body = m.Body[:length] // RFC 3261 18.3
	}

	known := c.served[m.Transaction()]
	full := len(c.served) >= maxTransactions
	var opened *call
	if m.Method == "INVITE" && m.Tag("To") == "" && known == nil && !full {
		opened = c.newCall(m.CallID()) // first, so that the INVITE's event has its number
	}
	c.observe(f, true, data, false)

	switch k := c.callByID(m.CallID()); {
	case k != nil && k.mute:
	case m.Status != 0:
		c.receiveResponse(m)
	case m.Method == "ACK":
		if acknowledged := c.unacked[ackKey(m)]; acknowledged != nil {
			acknowledged(m)
		}
	case known != nil:
		known.resend()
	case opened != nil:
		opened.take(c.newRequest(f, m))
	case !full:
		c.serve(c.newRequest(f, m))
	}
}

func (c *Core) newRequest(f flow, m *sipmsg.Message) *request {
	r := &request{Message: m, core: c, arrived: f, agreement: c.agreementOf(f), tag: newToken()}
	r.remember()
	if r.agreement == nil && (m.Method == "REGISTER" || m.Method == "INVITE") {
		c.unprotected = r
	}
	return r
}

func (r *request) remember() {
	key := r.Transaction()
	r.core.served[key] = r
	r.forget.stop()
	r.forget = r.core.after(timeout, func() { delete(r.core.served, key) })
}

func (c *Core) serve(r *request) {
	switch d := c.dialogs[r.CallID()+r.Tag("To")]; {
	case r.Method == "REGISTER":
		c.register(r)
	case r.Method == "CANCEL":
		c.cancelCall(r)
	case d != nil:
		d.serve(r)
	case r.Tag("To") != "":
		r.respond(481)
	case r.Method == "SUBSCRIBE":
		c.subscribe(r)
	default:
		r.answerOther()
	}
}

// answerOther answers a request that nothing here has a use for.
func (r *request) answerOther() {
	response := r.response(405)
	switch {
	case r.Method == "OPTIONS":
		response = r.response(200)
	case strings.Contains(allowed, r.Method):
		response = r.response(481)
	}
	response.Add("Allow", allowed)
	r.send(response)
}

var reasons = map[int]string{
	100: "Trying", 180: "Ringing", 182: "Queued", 183: "Session Progress", 200: "OK",
	302: "Moved Temporarily", 305: "Use Proxy", 380: "Alternative Service",
	400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed",
	408: "Request Timeout", 413: "Request Entity Too Large",
	415: "Unsupported Media Type", 420: "Bad Extension", 423: "Interval Too Brief",
	424: "Bad Location Information", 469: "Bad Info Package", 480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist", 486: "Busy Here", 487: "Request Terminated",
	488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending", 494: "Security Agreement Required",
	500: "Server Internal Error", 503: "Service Unavailable", 504: "Server Time-out", 513: "Message Too Large",
	600: "Busy Everywhere", 603: "Decline",
}

func (r *request) response(status int) *sipmsg.Message { return r.responseAs(r.tag, status) }

func (r *request) responseAs(tag string, status int) *sipmsg.Message {
	m := &sipmsg.Message{Status: status, Reason: cmp.Or(reasons[status], "Refused")}
	vias := r.List("Via")
	if len(vias) > 0 {
		vias[0] = r.stampVia(vias[0])
	}
	m.Add("Via", vias...)
	m.Add("From", r.Get("From"))
	if m.Add("To", r.Get("To")); r.Tag("To") == "" && status > 100 {
		m.Set("To", r.Get("To")+";tag="+tag)
	}
	m.Add("Call-ID", r.CallID())
	m.Add("CSeq", r.Get("CSeq"))
	return m
}

var (
	bareRport = regexp.MustCompile(`(?i);\s*rport\s*(;|$)`)
	bareKeep  = regexp.MustCompile(`(?i);\s*keep\s*(;|$)`)
)

// stampVia fills in what RFC 3581 and RFC 6223 leave to the server.
func (r *request) stampVia(via string) string {
	source := r.arrived.remote
	via = bareRport.ReplaceAllString(via, fmt.Sprintf(";rport=%d${1}", source.Port()))
	if r.keep > 0 {
		via = bareKeep.ReplaceAllString(via, ";keep="+seconds(r.keep)+"${1}")
	}
	if r.Via().Params.Has("rport") || r.Via().AddrPort().Addr() != source.Addr() {
		via += ";received=" + source.Addr().WithZone("").String()
	}
	return via
}

func seconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

func (r *request) respond(status int) { r.send(r.response(status)) }

// back is the way that responses take. Under IPsec, UDP leaves from the client
// port (TS 33.203 7.1), and so does a connection in place of one that has closed.
func (r *request) back() flow {
	switch {
	case r.agreement == nil || r.arrived.tcp != nil && !r.arrived.tcp.closed:
		return r.path().flow(0)
	case r.arrived.tcp != nil:
		f := r.agreement.datagrams()
		return r.core.connect(f.local, f.remote)
	}
	return r.agreement.datagrams()
}

func (r *request) send(response *sipmsg.Message) {
	if r.Method == "INVITE" && response.Status >= 200 {
		r.conclude(response, func(*sipmsg.Message) {})
		return
	}
	r.transmit(response)
}

func (r *request) transmit(response *sipmsg.Message) []byte {
	r.last = response.Bytes()
	r.remember()
	r.core.send(r.back(), r.last, false)
	return r.last
}

func (r *request) resend() {
	if r.last != nil {
		r.core.send(r.back(), r.last, true)
	}
}

func ackKey(m *sipmsg.Message) string {
	number, _ := m.CSeq()
	return fmt.Sprint(m.CallID(), " ", m.Tag("To"), " ", number)
}

// conclude sends an INVITE's final response until its ACK comes, and then calls
// done with it, or with nil at the timeout. A 2xx is repeated on TCP too
// (RFC 3261 13.3.1.4).
func (r *request) conclude(response *sipmsg.Message, done func(ack *sipmsg.Message)) {
	c, key, data := r.core, ackKey(response), r.transmit(response)
	var repeats *timer
	finish := func(ack *sipmsg.Message) {
		repeats.stop()
		delete(c.unacked, key)
		done(ack)
	}
	repeats = c.repeat(t2, func() {
		if response.Status < 300 || r.arrived.tcp == nil {
			c.send(r.back(), data, true)
		}
	}, func() { finish(nil) })
	c.unacked[key] = finish
}

// refusal is a rejection with the Retry-After that a behaviour asks for.
func (r *request) refusal(status int, retryAfter time.Duration) *sipmsg.Message {
	response := r.response(status)
	if retryAfter > 0 {
		response.Add("Retry-After", seconds(retryAfter))
	}
	return response
}
