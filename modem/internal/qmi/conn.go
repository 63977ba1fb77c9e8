package qmi

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"
)

// Timeout is how long a request may take that does not involve the network.
const Timeout = 2 * time.Second

// Errors of a request, besides an Error and those of the port.
var (
	ErrTimeout   = errors.New("the module did not answer a QMI request in time")
	ErrRestarted = errors.New("the module has forgotten its QMI clients")
	ErrClosed    = errors.New("the QMI device is closed")
)

// Hooks are the owner's part in a Conn. Neither may block.
type Hooks struct {
	// Guard may forbid a request. Nothing is written that it has not passed.
	Guard func(Message) error
	// Indication gets each indication, in order, on the Conn's own goroutine.
	Indication func(Message)
}

// Conn is an open control device. Its methods are safe for concurrent use.
type Conn struct {
	port   io.ReadWriteCloser
	hooks  Hooks
	writes chan []byte
	// life ends with the Conn, and its cause says why.
	life context.Context
	end  context.CancelCauseFunc
	read chan struct{} // closed when reading has stopped

	mu      sync.Mutex
	last    uint16 // transaction
	pending map[transaction]chan Message
}

type transaction struct {
	service    Service
	client     uint8
	number, id uint16
}

// NewConn takes over a port.
func NewConn(port io.ReadWriteCloser, hooks Hooks) *Conn {
	c := &Conn{port: port, hooks: hooks, writes: make(chan []byte, 16), read: make(chan struct{}), pending: map[transaction]chan Message{}}
	c.life, c.end = context.WithCancelCause(context.Background())
	go c.readLoop()
	go c.writeLoop()
	return c
}

// Close closes the port.
func (c *Conn) Close() {
	c.End(ErrClosed)
	c.port.Close()
	<-c.read
}

// End ends the Conn, if nothing else has, and with it every request.
func (c *Conn) End(cause error) { c.end(cause) }

// Done is closed once the Conn has ended.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Err returns why the Conn has ended, or nil.
func (c *Conn) Err() error { return context.Cause(c.life) }

func (c *Conn) readLoop() {
	defer close(c.read)
	var split splitter
	for buffer := make([]byte, MaxFrame); ; {
		n, err := c.port.Read(buffer)
		for _, m := range split.feed(buffer[:n]) {
			c.dispatch(m)
		}
		if err != nil {
			c.End(fmt.Errorf("reading the QMI device: %w", err))
			return
		}
	}
}

func (c *Conn) dispatch(m Message) {
	switch m.Kind {
	case Indication:
		c.hooks.Indication(m)
	case Response:
		if response := c.forget(transaction{m.Service, m.Client, m.Transaction, m.ID}); response != nil {
			response <- m
		}
	}
}

func (c *Conn) forget(t transaction) chan Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	response := c.pending[t]
	delete(c.pending, t)
	return response
}

// writeLoop stands apart because a write to a hung module can block. A write that is
// lost shows as a failed read, or as silence.
func (c *Conn) writeLoop() {
	for {
		select {
		case frame := <-c.writes:
			_, _ = c.port.Write(frame)
		case <-c.Done():
			return
		}
	}
}

// Client is an identity under which one service is used.
type Client struct {
	conn    *Conn
	service Service
	id      uint8
}

// Valid reports whether the client has been allocated.
func (c Client) Valid() bool { return c.conn != nil }

// isFor reports whether a message is for this client, or for all of the service.
func (c Client) isFor(m Message, id uint16) bool {
	const broadcast = 0xFF
	return c.Valid() && m.Service == c.service && m.ID == id && (m.Client == c.id || m.Client == broadcast)
}

// call is a request that has been sent.
type call struct {
	conn *Conn
	transaction
	response chan Message
}

// send is the only way to the port.
func (c Client) send(id uint16, tlvs ...TLV) (call, error) {
	if !c.Valid() {
		return call{}, errors.New("the module has given no client for this QMI service")
	}
	m, conn := Message{Service: c.service, Client: c.id, ID: id, TLVs: tlvs}, c.conn
	if err := conn.hooks.Guard(m); err != nil {
		return call{}, err
	}
	conn.mu.Lock()
	defer conn.mu.Unlock()
	if conn.last++; uint8(conn.last) == 0 { // 0 is no transaction, and CTL has only the low byte
		conn.last++
	}
	if m.Transaction = conn.last; c.service == CTL {
		m.Transaction &= 0xFF
	}
	sent := call{conn, transaction{c.service, c.id, m.Transaction, id}, make(chan Message, 1)}
	conn.pending[sent.transaction] = sent.response
	select {
	case conn.writes <- m.Marshal():
	default:
	}
	return sent, nil
}

// wait returns the response even with its error, as it may hold the reason.
func (c call) wait(ctx context.Context, timeout time.Duration) (Message, error) {
	defer c.conn.forget(c.transaction)
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case m := <-c.response:
		err := m.result()
		if errors.Is(err, ErrBadClient) && c.service != CTL {
			c.conn.End(ErrRestarted)
			return m, ErrRestarted
		}
		return m, err
	case <-c.conn.Done():
		return Message{}, c.conn.Err()
	case <-ctx.Done():
		return Message{}, ErrTimeout
	}
}

func (c Client) request(ctx context.Context, id uint16, tlvs ...TLV) (Message, error) {
	if ctx.Err() != nil {
		return Message{}, ErrTimeout
	}
	sent, err := c.send(id, tlvs...)
	if err != nil {
		return Message{}, err
	}
	return sent.wait(ctx, Timeout)
}

// command is a request whose response holds only its result. It succeeds if there was
// nothing to do.
func (c Client) command(ctx context.Context, id uint16, tlvs ...TLV) error {
	if _, err := c.request(ctx, id, tlvs...); !errors.Is(err, ErrNoEffect) {
		return err
	}
	return nil
}
