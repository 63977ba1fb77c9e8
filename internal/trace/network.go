package trace

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/pcap"
)

// Network returns a network whose traffic is recorded. A bench attaches no bearer,
// so only the host's own sockets are.
func (t *Trace) Network(inner hal.Network) hal.Network { return network{inner, t} }

func (t *Trace) datagram(src, dst netip.AddrPort, payload []byte) {
	at, payload := time.Now(), bytes.Clone(payload)
	t.post(func() { t.packets.UDP(at, src, dst, payload) })
}

func (t *Trace) segment(src, dst netip.AddrPort, flags pcap.Flags, payload []byte) {
	at, payload := time.Now(), bytes.Clone(payload)
	t.post(func() { t.packets.TCP(at, src, dst, flags, payload) })
}

func (t *Trace) connected(socket hal.Conn, client, server netip.AddrPort) hal.Conn {
	t.segment(client, server, pcap.Open, nil)
	t.segment(server, client, pcap.Accept, nil)
	return &conn{Conn: socket, trace: t}
}

type network struct {
	hal.Network
	trace *Trace
}

func (n network) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	socket, err := n.Network.ListenUDP(local)
	if err != nil {
		return nil, err
	}
	return packetConn{socket, n.trace}, nil
}

func (n network) ListenTCP(local netip.AddrPort) (hal.Listener, error) {
	socket, err := n.Network.ListenTCP(local)
	if err != nil {
		return nil, err
	}
	return listener{socket, n.trace}, nil
}

func (n network) DialTCP(ctx context.Context, local, remote netip.AddrPort) (hal.Conn, error) {
	socket, err := n.Network.DialTCP(ctx, local, remote)
	if err != nil {
		n.trace.segment(local, remote, pcap.Open, nil)
		return nil, err
	}
	return n.trace.connected(socket, socket.LocalAddr(), remote), nil
}

type packetConn struct {
	hal.PacketConn
	trace *Trace
}

func (c packetConn) ReadFrom(p []byte) (int, netip.AddrPort, error) {
	n, from, err := c.PacketConn.ReadFrom(p)
	if err == nil {
		c.trace.datagram(from, c.LocalAddr(), p[:n])
	}
	return n, from, err
}

// WriteTo records first, or the response could stand before its request.
func (c packetConn) WriteTo(p []byte, to netip.AddrPort) error {
	c.trace.datagram(c.LocalAddr(), to, p)
	return c.PacketConn.WriteTo(p, to)
}

func (c packetConn) SetDSCP(dscp uint8) error { return setDSCP(c.PacketConn, dscp) }
func (c *conn) SetDSCP(dscp uint8) error      { return setDSCP(c.Conn, dscp) }

func setDSCP(socket io.Closer, dscp uint8) error {
	if marker, ok := socket.(interface{ SetDSCP(uint8) error }); ok {
		return marker.SetDSCP(dscp)
	}
	return errors.ErrUnsupported
}

type listener struct {
	hal.Listener
	trace *Trace
}

func (l listener) Accept() (hal.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return l.trace.connected(socket, socket.RemoteAddr(), socket.LocalAddr()), nil
}

type conn struct {
	hal.Conn
	trace  *Trace
	closed sync.Once
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.trace.segment(c.RemoteAddr(), c.LocalAddr(), pcap.Data, p[:n])
	}
	return n, err
}

func (c *conn) Write(p []byte) (int, error) {
	c.trace.segment(c.LocalAddr(), c.RemoteAddr(), pcap.Data, p)
	return c.Conn.Write(p)
}

func (c *conn) Close() error {
	c.closed.Do(func() { c.trace.segment(c.LocalAddr(), c.RemoteAddr(), pcap.Close, nil) })
	return c.Conn.Close()
}
