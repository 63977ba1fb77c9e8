//go:build linux

package guest

import (
	"context"
	"encoding/hex"
	"net/netip"
	"slices"
	"sync"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/sim/imstest"
	"github.com/ecall/ecall/test/ipsec/internal/subscriber"
)

// network is the simulated IMS, on the sockets and the IPsec of the lab's namespace.
type network struct {
	*lab
	*imstest.Network

	mu        sync.Mutex
	installed []hal.SA
}

func (f family) pcscf() netip.AddrPort { return netip.AddrPortFrom(f.network, 5060) }

func key(text string) [16]byte {
	key, _ := hex.DecodeString(text) // of a constant
	return [16]byte(key)
}

func (l *lab) startNetwork(behaviour ...string) *network {
	n := &network{lab: l}
	n.Network = imstest.Start(l.t, imstest.Config{
		Sockets: n, IPsec: n, Listen: []netip.AddrPort{ipv4.pcscf(), ipv6.pcscf()},
		IMSI: subscriber.IMSI, K: key(subscriber.K), OPc: key(subscriber.OPc),
		Codecs: []string{"PCMA"}, // which an emulated processor keeps up with
	})
	l.t.Cleanup(func() { assert.Empty(l.t, n.Seen().Failures) })
	for _, line := range behaviour {
		n.Do(line)
	}
	return n
}

// associations returns all that have ever been installed.
func (n *network) associations() []hal.SA {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.installed)
}

func (n *network) Install(sa hal.SA) (err error) {
	n.inNetwork(func() { err = networkIPsec.Install(sa) })
	n.mu.Lock()
	defer n.mu.Unlock()
	n.installed = append(n.installed, sa)
	return err
}

func (n *network) Remove(sa hal.SA) (err error) {
	n.inNetwork(func() { err = networkIPsec.Remove(sa) })
	return err
}

func (n *network) Probe() (err error) {
	n.inNetwork(func() { err = networkIPsec.Probe() })
	return err
}

func (n *network) Flush() (err error) {
	n.inNetwork(func() { err = networkIPsec.Flush() })
	return err
}

func (n *network) ListenUDP(local netip.AddrPort) (conn hal.PacketConn, err error) {
	n.inNetwork(func() { conn, err = ip.Network{}.ListenUDP(local) })
	return conn, err
}

func (n *network) ListenTCP(local netip.AddrPort) (listener hal.Listener, err error) {
	n.inNetwork(func() { listener, err = ip.Network{}.ListenTCP(local) })
	return listener, err
}

func (n *network) DialTCP(ctx context.Context, local, remote netip.AddrPort) (conn hal.Conn, err error) {
	n.inNetwork(func() { conn, err = ip.Network{}.DialTCP(ctx, local, remote) })
	return conn, err
}

func (n *network) SourceAddr(remote netip.Addr) (addr netip.Addr, err error) {
	n.inNetwork(func() { addr, err = ip.Network{}.SourceAddr(remote) })
	return addr, err
}
