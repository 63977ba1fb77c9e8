package mock

import (
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
)

// ListenUDP implements hal.Sockets.
func (i hostInterface) ListenUDP(local netip.AddrPort) (hal.PacketConn, error) {
	i.host.network.mu.Lock()
	defer i.host.network.mu.Unlock()
	local, err := i.bind(local)
	if err != nil {
		return nil, err
	}
	if bound(i.host.udp, local) != nil {
		return nil, fmt.Errorf("listen udp %s: %w", local, errAddressInUse)
	}
	conn := &packetConn{hostInterface: i, local: local, inbox: newQueue[Packet]()}
	i.host.udp[local] = conn
	return conn, nil
}

type packetConn struct {
	hostInterface
	local netip.AddrPort
	inbox *queue[Packet]
}

func (c *packetConn) LocalAddr() netip.AddrPort { return c.local }

func (c *packetConn) ReadFrom(p []byte) (int, netip.AddrPort, error) {
	packet, err := c.inbox.take()
	return copy(p, packet.Payload), packet.Src, err
}

func (c *packetConn) WriteTo(p []byte, to netip.AddrPort) error {
	c.host.network.mu.Lock()
	defer c.host.network.mu.Unlock()
	if c.host.udp[c.local] != c {
		return fs.ErrClosed
	}
	from, err := c.source(c.local, to)
	if err != nil {
		return err
	}
	packet := Packet{Kind: UDP, Src: from, Dst: to, Payload: slices.Clone(p)}
	c.host.network.send(c.host, packet, time.Time{}, func(peer *Host) {
		if conn := bound(peer.udp, to); conn != nil {
			conn.inbox.put(packet)
		}
	})
	return nil
}

func (c *packetConn) Close() error {
	c.host.network.mu.Lock()
	defer c.host.network.mu.Unlock()
	if c.host.udp[c.local] == c {
		delete(c.host.udp, c.local)
	}
	c.inbox.close()
	return nil
}
