package pcap

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// Tap is sockets whose traffic is recorded.
type Tap struct {
	hal.Sockets
	// Post has a packet written, now or later, but in the order of the calls.
	Post func(write func(*Writer))
}

func (t Tap) datagram(src, dst netip.AddrPort, payload []byte) {
	at, payload := time.Now(), bytes.Clone(payload)
	t.Post(func(w *Writer) { w.UDP(at, src, dst, payload) })
}

func (t Tap) segment(src, dst netip.AddrPort, flags Flags, payload []byte) {
	at, payload := time.Now(), bytes.Clone(payload)
	t.Post(func(w *Writer) { w.TCP(at, src, dst, flags, payload) })
}

func (t Tap) connected(socket hal.Conn, client, server netip.AddrPort) hal.Conn {
	t.segment(client, server, Open, nil)
	t.segment(server, client, Accept, nil)
	return &conn{Conn: socket, tap: t}
}

// ListenUDP implements hal.Sockets.
func (t Tap) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	socket, err := t.Sockets.ListenUDP(local)
	if err != nil {
		return nil, err
	}
	return packetConn{socket, t}, nil
}

// ListenTCP implements hal.Sockets.
func (t Tap) ListenTCP(local netip.AddrPort) (hal.Listener, error) {
	socket, err := t.Sockets.ListenTCP(local)
	if err != nil {
		return nil, err
	}
	return listener{socket, t}, nil
}

// DialTCP implements hal.Sockets.
func (t Tap) DialTCP(ctx context.Context, local, remote netip.AddrPort) (hal.Conn, error) {
	socket, err := t.Sockets.DialTCP(ctx, local, remote)
	if err != nil {
		t.segment(local, remote, Open, nil)
		return nil, err
	}
	return t.connected(socket, socket.LocalAddr(), remote), nil
}

type packetConn struct {
	hal.PacketConn
	tap Tap
}

// facing returns the socket's address as a peer sees it, even if it is bound to none.
func (c packetConn) facing(peer netip.AddrPort) netip.AddrPort {
	local := c.LocalAddr()
	if local.Addr().IsUnspecified() {
		if addr, err := c.tap.SourceAddr(peer.Addr()); err == nil {
			return netip.AddrPortFrom(addr, local.Port())
		}
	}
	return local
}

func (c packetConn) ReadFrom(p []byte) (int, netip.AddrPort, error) {
	n, from, err := c.PacketConn.ReadFrom(p)
	if err == nil {
		c.tap.datagram(from, c.facing(from), p[:n])
	}
	return n, from, err
}

// WriteTo records first, or the response could stand before its request.
func (c packetConn) WriteTo(p []byte, to netip.AddrPort) error {
	c.tap.datagram(c.facing(to), to, p)
	return c.PacketConn.WriteTo(p, to)
}

type listener struct {
	hal.Listener
	tap Tap
}

func (l listener) Accept() (hal.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.tap.connected(socket, socket.RemoteAddr(), socket.LocalAddr()), nil
}

type conn struct {
	hal.Conn
	tap    Tap
	closed sync.Once
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.tap.segment(c.RemoteAddr(), c.LocalAddr(), Data, p[:n])
	}
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	c.tap.segment(c.LocalAddr(), c.RemoteAddr(), Data, p)
	return c.Conn.Write(p)
}

func (c *conn) Close() error {
	c.closed.Do(func() { c.tap.segment(c.LocalAddr(), c.RemoteAddr(), Close, nil) })
	return c.Conn.Close()
}

// A tapped socket marks its packets as the one inside does.

func (c packetConn) SetDSCP(dscp uint8) error { return setDSCP(c.PacketConn, dscp) }
func (c *conn) SetDSCP(dscp uint8) error      { return setDSCP(c.Conn, dscp) }

func setDSCP(socket io.Closer, dscp uint8) error {
	if marker, ok := socket.(interface{ SetDSCP(uint8) error }); ok {
		return marker.SetDSCP(dscp)
	}
	return errors.ErrUnsupported
}
