package mock

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
)

// Retransmission as RFC 6298 has it without a measured round trip.
const (
	firstRetransmission = time.Second
	lastRetransmission  = 64 * time.Second
)

var (
	errTimedOut = errors.New("connection timed out")
	errReset    = errors.New("connection reset by peer")
)

// ListenTCP implements hal.Sockets.
func (i hostInterface) ListenTCP(local netip.AddrPort) (hal.Listener, error) {
	i.host.network.mu.Lock()
	defer i.host.network.mu.Unlock()
	local, err := i.bind(local)
	if err != nil {
		return nil, err
	}
	if bound(i.host.listeners, local) != nil {
		return nil, fmt.Errorf("listen tcp %s: %w", local, errAddressInUse)
	}
	l := &listener{host: i.host, local: local, backlog: newQueue[hal.Conn]()}
	i.host.listeners[local] = l
	return l, nil
}

type listener struct {
	host    *Host
	local   netip.AddrPort
	backlog *queue[hal.Conn]
}

func (l *listener) LocalAddr() netip.AddrPort { return l.local }
func (l *listener) Accept() (hal.Conn, error) { return l.backlog.take() }

func (l *listener) Close() error {
	l.host.network.mu.Lock()
	if l.host.listeners[l.local] == l {
		delete(l.host.listeners, l.local)
	}
	l.host.network.mu.Unlock()
	for _, unaccepted := range l.backlog.close() {
		unaccepted.Close()
	}
	return nil
}

// DialTCP implements hal.Sockets.
func (i hostInterface) DialTCP(ctx context.Context, local, remote netip.AddrPort) (hal.Conn, error) {
	c, err := i.open(local, remote)
	if err != nil {
		return nil, fmt.Errorf("dial tcp %s: %w", remote, err)
	}
	select {
	case err = <-c.opened:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("dial tcp %s: %w", remote, err)
	}
	return c, nil
}

func (i hostInterface) open(local, remote netip.AddrPort) (*conn, error) {
	i.host.network.mu.Lock()
	defer i.host.network.mu.Unlock()
	local, err := i.bind(local)
	if err != nil {
		return nil, err
	}
	if local, err = i.source(local, remote); err != nil {
		return nil, err
	}
	c := newConn(i.host, local, remote)
	c.send(TCPOpen, nil)
	return c, nil
}

// conn is one end of a connection. The network's lock guards it.
type conn struct {
	host          *Host
	local, remote netip.AddrPort
	peer          *conn
	received      *stream
	opened        chan error

	unsent      []Packet  // behind a lost segment, which comes first
	lastArrival time.Time // keeps segments in order
	err         error     // why nothing more can be written
}

func newConn(host *Host, local, remote netip.AddrPort) *conn {
	return &conn{host: host, local: local, remote: remote, received: newStream(), opened: make(chan error, 1)}
}

func (c *conn) LocalAddr() netip.AddrPort  { return c.local }
func (c *conn) RemoteAddr() netip.AddrPort { return c.remote }
func (c *conn) Read(p []byte) (int, error) { return c.received.Read(p) }

func (c *conn) Write(p []byte) (int, error) {
	c.host.network.mu.Lock()
	defer c.host.network.mu.Unlock()
	if c.err != nil {
		return 0, c.err
	}
	c.send(TCPData, slices.Clone(p))
	return len(p), nil
}

func (c *conn) Close() error {
	c.host.network.mu.Lock()
	defer c.host.network.mu.Unlock()
	c.received.close()
	switch {
	case c.peer == nil:
		c.unsent = nil
	case c.err == nil:
		c.send(TCPClose, nil)
	}
	c.err = io.ErrClosedPipe
	return nil
}

func (c *conn) send(kind Kind, payload []byte) {
	c.unsent = append(c.unsent, Packet{Kind: kind, Src: c.local, Dst: c.remote, Payload: payload})
	if len(c.unsent) == 1 {
		c.transmit(firstRetransmission)
	}
}

// transmit sends segments until one is lost, and tries that again after wait.
func (c *conn) transmit(wait time.Duration) {
	network := c.host.network
	for len(c.unsent) > 0 {
		segment := c.unsent[0]
		var carried bool
		c.lastArrival, carried = network.send(c.host, segment, c.lastArrival, func(to *Host) { c.arrive(to, segment) })
		switch {
		case carried:
			c.unsent, wait = c.unsent[1:], firstRetransmission
		case wait > lastRetransmission:
			c.fail(errTimedOut)
		default:
			network.schedule(time.Now().Add(wait), func() { c.transmit(2 * wait) })
			return
		}
	}
}

// arrive handles one of c's segments at the far end.
func (c *conn) arrive(to *Host, segment Packet) {
	switch segment.Kind {
	case TCPOpen:
		c.peer = newConn(to, c.remote, c.local)
		c.peer.peer = c
		if l := bound(to.listeners, c.remote); l != nil && c.err == nil && l.backlog.put(c.peer) {
			c.peer.send(TCPAccept, nil)
		} else {
			c.peer.send(TCPReset, nil)
		}
	case TCPAccept:
		c.peer.finishOpening(nil)
	case TCPData:
		if !c.peer.received.put(segment.Payload) {
			c.peer.send(TCPReset, nil)
		}
	case TCPClose:
		c.peer.received.finish(io.EOF)
	case TCPReset:
		c.peer.finishOpening(hal.ErrRefused)
		c.peer.fail(errReset)
	}
}

func (c *conn) finishOpening(err error) {
	select {
	case c.opened <- err:
	default:
	}
}

func (c *conn) fail(err error) {
	c.finishOpening(err)
	c.received.finish(err)
	c.unsent, c.err = nil, err
}
