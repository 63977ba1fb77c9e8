// Package transport carries SIP messages over UDP and TCP on one local port.
// Unless a method says otherwise it is called on the loop, where the callbacks
// run too, in the order in which messages arrived.
package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
)

const (
	maxDatagram = 1<<16 - 1
	maxAccepted = 32                    // connections that others opened
	bindTries   = 16                    // at a free UDP port whose TCP twin is free too
	errorPause  = 20 * time.Millisecond // keeps a failing socket from spinning
)

// Origin is where a message came from.
type Origin struct {
	Port   *Port
	Remote netip.AddrPort
	Conn   *Conn // nil for UDP
}

// Port is a UDP socket, a TCP listener and the connections that share its number.
type Port struct {
	loop     *loop.Loop
	log      *slog.Logger
	sockets  hal.Sockets
	receive  func(*message.Message, Origin)
	udp      hal.PacketConn
	listener hal.Listener
	conns    []*Conn // oldest first
	closed   bool
}

// Listen opens a port and hands each message that arrives on it to receive.
func Listen(l *loop.Loop, log *slog.Logger, sockets hal.Sockets, local netip.AddrPort, receive func(*message.Message, Origin)) (*Port, error) {
	p := &Port{loop: l, log: log, sockets: sockets, receive: receive}
	err := p.bind(local)
	for try := 1; err != nil && local.Port() == 0 && try < bindTries; try++ {
		err = p.bind(local)
	}
	if err != nil {
		return nil, err
	}
	mark(p.udp)
	l.Go(p.readDatagrams)
	l.Go(p.acceptConns)
	return p, nil
}

func (p *Port) bind(local netip.AddrPort) (err error) {
	if p.udp, err = p.sockets.ListenUDP(local); err != nil {
		return fmt.Errorf("UDP %s: %w", local, err)
	}
	if p.listener, err = p.sockets.ListenTCP(p.udp.LocalAddr()); err != nil {
		p.udp.Close()
		return fmt.Errorf("TCP %s: %w", local, err)
	}
	return nil
}

// mark asks for the class of signalling, if the socket can.
func mark(socket io.Closer) {
	const cs5 = 40 // as RFC 4594 advises; no rule for a UE is known
	if marker, ok := socket.(interface{ SetDSCP(uint8) error }); ok {
		_ = marker.SetDSCP(cs5) // an unmarked message still arrives
	}
}

// Addr returns the local address.
func (p *Port) Addr() netip.AddrPort { return p.udp.LocalAddr() }

// SendUDP sends a datagram. It may be called on any goroutine.
func (p *Port) SendUDP(data []byte, to netip.AddrPort) error { return p.udp.WriteTo(data, to) }

// Close closes the sockets, once what was sent has been handed to them.
func (p *Port) Close() {
	p.closed = true
	p.udp.Close()
	p.listener.Close()
	for _, c := range slices.Clone(p.conns) {
		c.close(fs.ErrClosed)
	}
}

func (p *Port) readDatagrams(ctx context.Context) {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := p.udp.ReadFrom(buffer)
		if err != nil {
			if !pause(ctx, err) {
				return
			}
			continue
		}
		if m, err := message.Parse(buffer[:n]); err != nil {
			p.log.Debug("datagram dropped", "cause", err)
		} else {
			p.deliver(m, Origin{Port: p, Remote: from})
		}
	}
}

func (p *Port) acceptConns(ctx context.Context) {
	for {
		socket, err := p.listener.Accept()
		if err != nil {
			if !pause(ctx, err) {
				return
			}
			continue
		}
		adopted := false
		p.loop.Do(func() { adopted = p.adopt(socket) })
		if !adopted {
			socket.Close()
		}
	}
}

// pause reports whether a socket is worth reading again after an error.
func pause(ctx context.Context, err error) bool {
	if errors.Is(err, fs.ErrClosed) {
		return false
	}
	select {
	case <-time.After(errorPause):
		return true
	case <-ctx.Done():
		return false
	}
}

// adopt takes an accepted connection. When there are too many, the oldest that
// nothing depends on makes room, so idle connections of other hosts cannot lock the network out.
func (p *Port) adopt(socket hal.Conn) bool {
	if p.closed {
		return false
	}
	idle := slices.DeleteFunc(slices.Clone(p.conns), func(c *Conn) bool { return len(c.watchers) > 0 })
	if len(idle) >= maxAccepted {
		idle[0].close(fs.ErrClosed)
	}
	p.newConn(socket.RemoteAddr(), func(context.Context) (hal.Conn, error) { return socket, nil })
	return true
}

// deliver waits for the loop, so that a flood backs up in the socket and not in
// memory.
func (p *Port) deliver(m *message.Message, from Origin) {
	p.loop.Do(func() {
		if from.Conn != nil {
			from.Conn.noteMessage()
		}
		if !p.closed {
			p.receive(m, from)
		}
	})
}
