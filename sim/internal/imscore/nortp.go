package imscore

import (
	"net/netip"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/internal/detour"
)

// hasRTP reports whether the call's media path works.
func (k *call) hasRTP() bool {
	return !k.core.noRTP && (k.incoming == nil || !k.incoming.how.noRTP)
}

// mediaSockets send nothing while the call has no RTP. A broken media path
// carries no RTCP either.
func (k *call) mediaSockets() hal.Sockets {
	return detour.Sockets(k.core.config.Sockets, func(socket hal.PacketConn, packet []byte, to netip.AddrPort) error {
		open := false
		k.core.locked(func() { open = k.hasRTP() })
		if !open {
			return nil
		}
		return socket.WriteTo(packet, to)
	})
}
