package transport

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
)

const (
	// connectTimeout allows for one lost SYN, which is sent again after a second.
	connectTimeout = 1500 * time.Millisecond
	// linger bounds the wait for a peer that has stopped reading.
	linger    = 100 * time.Millisecond
	maxQueued = 256 // messages waiting to be written
	// distrustLimit is as long as a transaction waits for its response.
	distrustLimit = 128 * time.Second
)

// ErrNoConnection ends a connection that never came about: nothing was sent.
var ErrNoConnection = errors.New("no TCP connection")

var (
	errStalled = errors.New("the peer has stopped reading")
	errSilent  = errors.New("the peer has stopped responding")
)

// Conn is a TCP connection, which takes messages while it is still being made.
type Conn struct {
	port        *Port
	remote      netip.AddrPort
	queue       chan []byte
	established atomic.Bool
	pinged      atomic.Bool
	hurry       context.CancelFunc
	done        chan struct{}
	watchers    []*func(error)
	closed      bool

	heard      time.Time // when a message last came
	distrusted bool      // it is only read, in case a late response comes
	fixedPorts bool      // its successor needs the same ports
	retirement loop.Timer
	reset      atomic.Bool // it is to end without a handshake
}

// Conn returns the connection to remote, or nil.
func (p *Port) Conn(remote netip.AddrPort) *Conn {
	for _, c := range p.conns {
		if c.remote == remote && !c.distrusted {
			return c
		}
	}
	return nil
}

// Connect returns the connection to remote, and starts to make one if need be.
func (p *Port) Connect(remote netip.AddrPort) *Conn {
	if p.closed {
		return &Conn{closed: true}
	}
	distrusted := func(c *Conn) bool { return c.remote == remote && c.distrusted }
	if i := slices.IndexFunc(p.conns, distrusted); i >= 0 && p.conns[i].fixedPorts {
		p.conns[i].abort()
	}
	if c := p.Conn(remote); c != nil {
		return c
	}
	local := p.Addr()
	if slices.ContainsFunc(p.conns, distrusted) { // which still holds the usual pair of ports
		local = netip.AddrPortFrom(local.Addr(), 0)
	}
	return p.newConn(remote, func(ctx context.Context) (hal.Conn, error) {
		ctx, cancel := context.WithTimeout(ctx, connectTimeout)
		defer cancel()
		return p.sockets.DialTCP(ctx, local, remote)
	})
}

func (p *Port) newConn(remote netip.AddrPort, open func(context.Context) (hal.Conn, error)) *Conn {
	c := &Conn{port: p, remote: remote, queue: make(chan []byte, maxQueued), done: make(chan struct{})}
	p.conns = append(p.conns, c)
	closing, hurry := context.WithCancel(context.Background())
	c.hurry = hurry
	p.loop.Go(func(context.Context) {
		defer close(c.done)
		socket, err := open(closing)
		if err != nil {
			c.fail(fmt.Errorf("%w: %w", ErrNoConnection, err))
			return
		}
		mark(socket)
		c.established.Store(true)
		p.loop.Go(func(context.Context) { c.read(socket) })
		context.AfterFunc(closing, func() { c.cutOff(socket) })
		c.write(socket)
	})
	return c
}

func (c *Conn) write(socket hal.Conn) {
	defer c.closeSocket(socket)
	for data := range c.queue {
		if _, err := socket.Write(data); err != nil {
			c.fail(err)
			return
		}
	}
}

// cutOff releases a write that is stuck when the connection is being closed.
func (c *Conn) cutOff(socket hal.Conn) {
	select {
	case <-c.done:
	case <-time.After(linger):
		c.closeSocket(socket)
	}
}

func (c *Conn) closeSocket(socket hal.Conn) {
	if resetter, ok := socket.(interface{ Reset() error }); ok && c.reset.Load() {
		_ = resetter.Reset() // if the ports stay taken, the request goes by UDP
	}
	socket.Close()
}

// Distrust has later requests take a new connection, unless a message has come on this
// one since a time. It reports whether that is news. With fixedPorts, as under IPsec,
// the new connection must reset this one; otherwise this one is read for a while longer.
func (c *Conn) Distrust(since time.Time, fixedPorts bool) bool {
	if c.closed || c.distrusted || c.heard.After(since) {
		return false
	}
	c.distrusted, c.fixedPorts = true, fixedPorts
	c.retirement.Start(c.port.loop, distrustLimit, c.abort)
	return true
}

// noteMessage trusts a connection again.
func (c *Conn) noteMessage() {
	c.heard, c.distrusted = time.Now(), false
	c.retirement.Stop()
}

func (c *Conn) abort() {
	c.reset.Store(true)
	c.close(errSilent)
}

func (c *Conn) read(socket hal.Conn) {
	blanks := 0 // two in a row are a ping, one is a pong (RFC 5626 3.5.1)
	stream := message.NewStream(socket, func() {
		if c.pinged.Swap(false) {
			return
		}
		if blanks++; blanks%2 == 0 {
			c.port.loop.Do(func() { c.Send([]byte("\r\n")) })
		}
	})
	for {
		m, err := stream.Next()
		if err != nil {
			c.fail(err)
			return
		}
		blanks = 0
		c.port.deliver(m, Origin{Port: c.port, Remote: c.remote, Conn: c})
	}
}

func (c *Conn) fail(err error) { c.port.loop.Post(func() { c.close(err) }) }

// Established reports whether the connection has come about.
func (c *Conn) Established() bool { return c.established.Load() }

// Closed reports whether the connection has ended.
func (c *Conn) Closed() bool { return c.closed }

// Send queues data. Only Watch tells of a failure.
func (c *Conn) Send(data []byte) {
	if c.closed {
		return
	}
	select {
	case c.queue <- data:
	default:
		c.fail(errStalled)
	}
}

// Ping sends a keep-alive.
func (c *Conn) Ping() {
	c.pinged.Store(true)
	c.Send([]byte("\r\n\r\n"))
}

// Watch has ended called when the connection fails or the peer closes it, until
// stop is called.
func (c *Conn) Watch(ended func(error)) (stop func()) {
	c.watchers = append(c.watchers, &ended)
	return func() {
		c.watchers = slices.DeleteFunc(c.watchers, func(w *func(error)) bool { return w == &ended })
	}
}

func (c *Conn) close(cause error) {
	if c.closed {
		return
	}
	c.closed = true
	c.retirement.Stop()
	c.port.conns = slices.DeleteFunc(c.port.conns, func(other *Conn) bool { return other == c })
	close(c.queue)
	c.hurry()
	<-c.done
	for len(c.watchers) > 0 && !c.port.closed {
		ended := *c.watchers[0]
		c.watchers = c.watchers[1:]
		ended(cause)
	}
}
