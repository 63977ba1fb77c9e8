package transaction

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transport"
)

type clientKey struct{ branch, method string }

// Handler is given each new response, and every 2xx to an INVITE. If no final
// response comes it is given an error instead. It is never called by Send or by
// a method of Client, but later.
type Handler func(response *message.Message, err error)

// Ignore is the Handler of a request whose outcome changes nothing.
func Ignore(*message.Message, error) {}

// Client is a request that has been sent.
type Client struct {
	layer   *Layer
	key     clientKey
	request *message.Message
	hop     Hop
	handle  Handler

	tx           *sip.ClientTx
	tcp          bool
	conn         *transport.Conn // that it went by, if tcp is set
	sent         time.Time
	silenceNoted bool
	unwatch      func()
	status       int         // of the latest response
	cancelled    atomic.Bool // read by sipgo's timers
	deadline     loop.Timer
	ack          *message.Message // of a failure response
}

// Send starts a transaction. It adds the Via, and uses TCP for a large request
// but turns to UDP if the connection fails before a response.
func (l *Layer) Send(request *message.Message, hop Hop, handle Handler) *Client {
	branch := newBranch()
	return l.send(request, hop, branch, l.wantsTCP(request, hop, branch), handle)
}

func (l *Layer) send(request *message.Message, hop Hop, branch string, tcp bool, handle Handler) *Client {
	c := &Client{layer: l, key: clientKey{branch, request.Method}, request: request, hop: hop, handle: handle}
	l.clients[c.key] = c
	c.start(tcp)
	return c
}

// start sends the request, in place of any earlier try.
func (c *Client) start(tcp bool) {
	c.stop()
	c.tcp, c.sent = tcp, time.Now()
	data := c.layer.encode(c.request, c.hop, c.key.branch, tcp)
	origin := outline(c.request.Method, tcp)
	tx := sip.NewClientTx(c.key.branch, origin, wire(func(m sip.Message) error {
		if m != origin || c.cancelled.Load() {
			return nil // sipgo's own ACK, or a request that is no longer wanted
		}
		return c.write(data, tcp)
	}), silent)
	c.tx = tx
	ended := func(_ string, err error) {
		c.layer.loop.Post(func() {
			if c.tx == tx {
				c.finish(explain(err))
			}
		})
	}
	tx.OnTerminate(ended)
	if tcp {
		old := c.hop.Port.Conn(c.hop.Remote)
		reused := old != nil && old.Established()
		c.conn = c.hop.Port.Connect(c.hop.Remote)
		c.unwatch = c.conn.Watch(func(err error) { c.connectionEnded(err, reused) })
	}
	if err := tx.Init(); err != nil {
		ended("", err)
	}
	c.layer.log.Debug("SIP request sent", "method", c.request.Method, "transport", protocol(tcp), "to", c.hop.Remote)
}

// explain gives a cause without sipgo's wording, which quotes the request line.
func explain(err error) error {
	if cause, ok := errors.AsType[*sendError](err); ok {
		return fmt.Errorf("%w: %w", ErrTransport, cause.error)
	}
	return ErrTimeout
}

type sendError struct{ error }

func (c *Client) write(data []byte, tcp bool) error {
	if tcp {
		c.hop.Port.Connect(c.hop.Remote).Send(data)
	} else if err := c.hop.Port.SendUDP(data, c.hop.Remote); err != nil {
		return &sendError{err}
	}
	return nil
}

func (c *Client) connectionEnded(err error, reused bool) {
	switch {
	case c.status != 0, c.cancelled.Load() && !errors.Is(err, transport.ErrNoConnection):
		// The peer may open a new connection to respond (RFC 3261 18.2.2).
	case c.cancelled.Load():
		c.finish(fmt.Errorf("%w: %w", ErrTransport, err))
	case reused:
		c.start(true) // it may have died unnoticed long ago
	default:
		c.start(false) // refused, unanswered, or reset before any response
	}
}

func (c *Client) receive(response *message.Message) {
	invite := c.request.Method == "INVITE"
	switch {
	case c.status < 200:
		c.advance(response, invite)
	case invite && response.Success():
		c.handle(response, nil) // a repeat, or another fork
	case c.ack != nil && response.Status >= 300:
		c.sendAck() // sipgo would wait for T2 first, and hold its lock meanwhile
	}
}

func (c *Client) advance(response *message.Message, invite bool) {
	c.layer.log.Debug("SIP response received", "method", c.request.Method, "status", response.Status)
	first := c.status == 0
	c.status = response.Status
	tx, done := c.tx, make(chan struct{})
	go func() {
		defer close(done)
		tx.Receive(sip.NewResponse(response.Status, "")) // blocks until it is read back
	}()
	select {
	case <-tx.Responses():
		<-done
	case <-done:
	}
	switch {
	case !response.Provisional():
		c.deadline.Stop()
		if invite && !response.Success() {
			c.ack = c.derive("ACK", response)
			c.sendAck()
		}
	case first && c.cancelled.Load():
		c.sendCancel()
	}
	c.handle(response, nil)
}

// derive builds the ACK or CANCEL of an INVITE (RFC 3261 9.1, 17.1.1.3).
func (c *Client) derive(method string, to *message.Message) *message.Message {
	m := message.NewRequest(method, c.request.URI)
	m.Copy(c.request, "Route", "From")
	m.Copy(to, "To")
	m.Copy(c.request, "Call-ID")
	seq, _ := c.request.CSeq()
	m.AddCSeq(seq)
	return m
}

func (c *Client) sendAck() {
	_ = c.write(c.layer.encode(c.ack, c.hop, c.key.branch, c.tcp), c.tcp) // if lost, the response comes again
}

// Cancel stops sending an INVITE but still takes its responses. The CANCEL goes
// as soon as there has been a provisional one (RFC 3261 9.1).
func (c *Client) Cancel() {
	c.noteSilence()
	if !c.cancelled.Swap(true) && c.tx != nil && c.status/100 == 1 {
		c.sendCancel()
	}
}

// Drop ends the transaction with no word to the peer or the handler.
func (c *Client) Drop() {
	c.handle = Ignore
	c.finish(nil)
}

func (c *Client) sendCancel() {
	c.layer.send(c.derive("CANCEL", c.request), c.hop, c.key.branch, c.tcp, Ignore)
	c.deadline.Start(c.layer.loop, Timeout, func() { c.finish(ErrTimeout) })
}

// Heard reports whether any response has come.
func (c *Client) Heard() bool { return c.status != 0 }

// TCP reports whether the request went by TCP in the end.
func (c *Client) TCP() bool { return c.tcp }

func (c *Client) stop() {
	if c.unwatch != nil {
		c.unwatch()
	}
	if tx := c.tx; tx != nil {
		c.tx = nil
		tx.Terminate()
	}
}

// finish ends the transaction, with err unless it has had its final response.
func (c *Client) finish(err error) {
	c.noteSilence()
	c.stop()
	c.deadline.Stop()
	delete(c.layer.clients, c.key)
	if c.status < 200 {
		c.handle(nil, err)
	}
}
