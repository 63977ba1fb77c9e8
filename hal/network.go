package hal

import (
	"context"
	"errors"
	"io"
	"net/netip"
)

// ErrRefused is matched by the error of a TCP connection that the peer refused.
var ErrRefused = errors.New("connection refused")

// Network is the host's IP stack.
type Network interface {
	// Sockets follow the host's own routes.
	Sockets
	// Resolve looks up a host name.
	Resolve(ctx context.Context, host string) ([]netip.Addr, error)
	// Attach gives a cellular bearer's interface its addresses and routes.
	Attach(link Link) (Attachment, error)
}

// Sockets opens sockets on one path to the network. Port 0 picks a free port.
type Sockets interface {
	ListenUDP(local netip.AddrPort) (PacketConn, error)
	ListenTCP(local netip.AddrPort) (Listener, error)
	// DialTCP connects from local, which may be a port that is listening too.
	DialTCP(ctx context.Context, local, remote netip.AddrPort) (Conn, error)
	// SourceAddr is the local address that packets to remote would carry.
	SourceAddr(remote netip.Addr) (netip.Addr, error)
}

// Link describes the host's side of a cellular bearer.
type Link struct {
	Interface string
	Addresses []netip.Prefix
	Gateways  []netip.Addr // empty on a point-to-point link
	MTU       int          // 0 leaves it unchanged
}

// Attachment opens sockets that are bound to a bearer's interface. Close takes
// the addresses and routes away again.
type Attachment interface {
	Sockets
	io.Closer
}

// PacketConn is a UDP socket. Close releases a blocked ReadFrom, which then
// fails with an error matching fs.ErrClosed; any other read error is passing.
type PacketConn interface {
	ReadFrom(p []byte) (n int, from netip.AddrPort, err error)
	WriteTo(p []byte, to netip.AddrPort) error
	LocalAddr() netip.AddrPort
	io.Closer
}

// Listener is a listening TCP socket. Close releases a blocked Accept, which
// then fails with an error matching fs.ErrClosed.
type Listener interface {
	Accept() (Conn, error)
	LocalAddr() netip.AddrPort
	io.Closer
}

// Conn is a TCP connection. Close releases a blocked Read or Write.
type Conn interface {
	io.ReadWriteCloser
	LocalAddr() netip.AddrPort
	RemoteAddr() netip.AddrPort
}
