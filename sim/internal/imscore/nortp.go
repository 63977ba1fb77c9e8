package imscore

import (
	"net/netip"

	"github.com/ecall/ecall/hal"
)

// hasRTP reports whether the call's media path works.
func (k *call) hasRTP() bool {
	return !k.core.noRTP && (k.incoming == nil || !k.incoming.how.noRTP)
}

// mediaSockets send nothing while the call has no RTP. A broken media path
// carries no RTCP either.
func (k *call) mediaSockets() hal.Sockets { return gatedSockets{k.core.config.Sockets, k} }

type gatedSockets struct {
	hal.Sockets
	call *call
}

func (s gatedSockets) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	conn, err := s.Sockets.ListenUDP(local)
	return gatedConn{conn, s.call}, err
}

type gatedConn struct {
	hal.PacketConn
	call *call
}

func (c gatedConn) WriteTo(p []byte, to netip.AddrPort) error {
	open := false
	c.call.core.locked(func() { open = c.call.hasRTP() })
	if !open {
		return nil
	}
	return c.PacketConn.WriteTo(p, to)
}
