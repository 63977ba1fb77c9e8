//go:build linux

package guest

import (
	"context"
	"encoding/hex"
	"net/netip"
	"slices"
	"sync"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/internal/sim/core"
	"github.com/ecall/ecall/internal/sim/judge"
	"github.com/ecall/ecall/test/ipsec/internal/subscriber"
)

// network is the simulated IMS, on the sockets and the IPsec of the lab's namespace.
type network struct {
	*lab
	core *core.Core

	mu        sync.Mutex
	events    []core.Event
	installed []hal.SA
}

func (f family) pcscf() netip.AddrPort { return netip.AddrPortFrom(f.network, 5060) }

func key(text string) [16]byte {
	key, _ := hex.DecodeString(text) // of a constant
	return [16]byte(key)
}

func (l *lab) startNetwork(behaviour ...string) *network {
	n := &network{lab: l}
	sim := judge.Subscriber{ID: subscriber.IMSI, K: key(subscriber.K), OPc: key(subscriber.OPc)}
	var err error
	n.core, err = core.New(core.Config{
		Sockets: n, IPsec: n, OnEvent: n.onEvent,
		Listen:  []netip.AddrPort{ipv4.pcscf(), ipv6.pcscf()},
		Profile: judge.Profile{Subscribers: []judge.Subscriber{sim}, IPsec: true},
		Media:   media.Config{Codecs: []string{"PCMA"}}, // which an emulated processor keeps up with
	})
	require.NoError(l.t, err)
	l.t.Cleanup(n.core.Close)
	for _, line := range behaviour {
		n.do(line)
	}
	return n
}

func (n *network) do(line string) {
	command, err := core.ParseCommand(line)
	require.NoError(n.t, err)
	require.NoError(n.t, n.core.Do(command))
}

func (n *network) onEvent(event core.Event) {
	assert.NotEqual(n.t, core.Note, event.Kind, event.Text)
	for _, finding := range event.Findings {
		assert.NotEqual(n.t, judge.Failed, finding.Verdict, finding.String())
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.events = append(n.events, event)
}

func (n *network) seen(kind core.Kind) []core.Event {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(n.events), func(e core.Event) bool { return e.Kind != kind })
}

// registrations lists those that IPsec protects.
func (n *network) registrations() (kinds []string) {
	for _, event := range n.seen(core.Registered) {
		switch {
		case event.Protected && event.Emergency:
			kinds = append(kinds, "emergency")
		case event.Protected:
			kinds = append(kinds, "normal")
		}
	}
	return kinds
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
