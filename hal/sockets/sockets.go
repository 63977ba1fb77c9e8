//go:build unix

// Package sockets implements hal.Sockets on the operating system's own. It is
// apart from hal/linux because the simulator uses it on macOS too.
//
// Its UDP sockets and TCP connections have SetDSCP(uint8) error, and the connections
// have Reset() error. Callers find them by type assertion.
package sockets

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

// Host opens real sockets. The zero value follows the host's routes.
type Host struct {
	// Prepare, if set, is applied to each socket before it is bound.
	Prepare func(fd int) error
}

// ListenUDP implements hal.Sockets.
func (h Host) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	config := net.ListenConfig{Control: h.control(nil)}
	conn, err := config.ListenPacket(context.Background(), family("udp", local.Addr()), local.String())
	if err != nil {
		return nil, err
	}
	return packetConn{conn.(*net.UDPConn)}, nil
}

// ListenTCP implements hal.Sockets.
func (h Host) ListenTCP(local netip.AddrPort) (hal.Listener, error) {
	config := net.ListenConfig{Control: h.control(sharePort)}
	config.SetMultipathTCP(false)
	l, err := config.Listen(context.Background(), family("tcp", local.Addr()), local.String())
	if err != nil {
		return nil, err
	}
	return listener{l}, nil
}

// DialTCP implements hal.Sockets.
func (h Host) DialTCP(ctx context.Context, local, remote netip.AddrPort) (hal.Conn, error) {
	dialer := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(local), Control: h.control(sharePort)}
	c, err := dialer.DialContext(ctx, family("tcp", remote.Addr()), remote.String())
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("dial tcp %s: %w", remote, hal.ErrRefused)
	}
	if err != nil {
		return nil, err
	}
	return conn{c.(*net.TCPConn)}, nil
}

// SourceAddr implements hal.Sockets. Connecting a UDP socket sends nothing.
func (h Host) SourceAddr(remote netip.Addr) (netip.Addr, error) {
	const anyPort = 9
	dialer := net.Dialer{Control: h.control(nil)}
	c, err := dialer.Dial(family("udp", remote), netip.AddrPortFrom(remote, anyPort).String())
	if err != nil {
		return netip.Addr{}, err
	}
	defer c.Close()
	return addrPort(c.LocalAddr()).Addr(), nil
}

// Resolve looks up a host name.
func (Host) Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	for i, addr := range addrs {
		addrs[i] = addr.Unmap()
	}
	return addrs, err
}

func (h Host) control(option func(fd int) error) func(string, string, syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) error {
		var err error
		controlErr := raw.Control(func(fd uintptr) {
			for _, apply := range []func(int) error{option, h.Prepare} {
				if apply != nil && err == nil {
					err = apply(int(fd))
				}
			}
		})
		return errors.Join(controlErr, err)
	}
}

// sharePort lets a connection leave from the port that is also listening, as
// TS 24.229 5.1.6.8.2 asks.
func sharePort(fd int) error {
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1))
}

func family(protocol string, addr netip.Addr) string {
	if addr.Is4() {
		return protocol + "4"
	}
	return protocol + "6"
}

func addrPort(addr net.Addr) netip.AddrPort {
	return unmap(addr.(interface{ AddrPort() netip.AddrPort }).AddrPort())
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// closedError puts the HAL's error in place of package net's.
func closedError(err error) error {
	if errors.Is(err, net.ErrClosed) {
		return fs.ErrClosed
	}
	return err
}

type packetConn struct{ udp *net.UDPConn }

func (c packetConn) LocalAddr() netip.AddrPort { return addrPort(c.udp.LocalAddr()) }
func (c packetConn) Close() error              { return c.udp.Close() }

func (c packetConn) ReadFrom(p []byte) (int, netip.AddrPort, error) {
	n, from, err := c.udp.ReadFromUDPAddrPort(p)
	return n, unmap(from), closedError(err)
}

func (c packetConn) WriteTo(p []byte, to netip.AddrPort) error {
	_, err := c.udp.WriteToUDPAddrPort(p, to)
	return closedError(err)
}

type listener struct{ net.Listener }

func (l listener) LocalAddr() netip.AddrPort { return addrPort(l.Addr()) }

func (l listener) Accept() (hal.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, closedError(err)
	}
	return conn{c.(*net.TCPConn)}, nil
}

type conn struct{ *net.TCPConn }

func (c conn) LocalAddr() netip.AddrPort  { return addrPort(c.TCPConn.LocalAddr()) }
func (c conn) RemoteAddr() netip.AddrPort { return addrPort(c.TCPConn.RemoteAddr()) }

// Reset closes the connection at once, which frees its ports even if the peer is dead.
func (c conn) Reset() error { return errors.Join(c.SetLinger(0), c.Close()) }

// SetDSCP marks the packets that are sent from now on (RFC 2474).
func (c conn) SetDSCP(dscp uint8) error { return setDSCP(c, c.LocalAddr().Addr(), dscp) }

// SetDSCP marks the packets that are sent from now on (RFC 2474).
func (c packetConn) SetDSCP(dscp uint8) error { return setDSCP(c.udp, c.LocalAddr().Addr(), dscp) }

func setDSCP(socket syscall.Conn, local netip.Addr, dscp uint8) error {
	level, option := unix.IPPROTO_IPV6, unix.IPV6_TCLASS
	if local.Is4() {
		level, option = unix.IPPROTO_IP, unix.IP_TOS
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, int(dscp)<<2) })
	return errors.Join(controlErr, err)
}
