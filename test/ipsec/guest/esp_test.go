//go:build linux

package guest

import (
	"bytes"
	"context"
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/test/internal/harness"
)

var ciphers = []hal.Cipher{hal.CipherAESCBC, hal.CipherAESGCM, hal.CipherNull}

func eachSuite(t *testing.T, test func(*testing.T, family, hal.Cipher)) {
	for _, f := range families {
		for _, cipher := range ciphers {
			t.Run(f.name+"-"+string(cipher), func(t *testing.T) { test(t, f, cipher) })
		}
	}
}

func (f family) ports() (unit, network netip.AddrPort) {
	return netip.AddrPortFrom(f.unit, 6100), netip.AddrPortFrom(f.network, 6200)
}

// association returns the sender's side of one. Its keys follow from its SPI,
// which has the top bit set, as a P-CSCF's may.
func association(src, dst netip.AddrPort, cipher hal.Cipher, id byte) hal.SA {
	key := bytes.Repeat([]byte{id}, 20)
	sa := hal.SA{Src: src, Dst: dst, SPI: 0xF000_0000 + uint32(id), Cipher: cipher, Integrity: hal.IntegrityHMACSHA1, IntegrityKey: key}
	switch cipher {
	case hal.CipherAESCBC:
		sa.CipherKey = key[:16]
	case hal.CipherAESGCM:
		sa.Integrity, sa.IntegrityKey, sa.CipherKey = hal.IntegrityNull, nil, key
	}
	return sa
}

func inbound(sa hal.SA) hal.SA {
	sa.Inbound = true
	return sa
}

func each(t *testing.T, do func(hal.SA) error, associations ...hal.SA) {
	t.Helper()
	for _, sa := range associations {
		require.NoError(t, do(sa))
	}
}

var unitIPsec, networkIPsec = ip.IPsec{}, ip.IPsec{Bench: true}

// protect installs both directions at both ends.
func (l *lab) protect(f family, cipher hal.Cipher, id byte) (up, down hal.SA) {
	unit, network := f.ports()
	up, down = association(unit, network, cipher, id), association(network, unit, cipher, id+1)
	each(l.t, unitIPsec.Install, up, inbound(down))
	l.inNetwork(func() { each(l.t, networkIPsec.Install, inbound(up), down) })
	return up, down
}

func states(t *testing.T) []netlink.XfrmState {
	states, err := netlink.XfrmStateList(netlink.FAMILY_ALL)
	require.NoError(t, err)
	return states
}

func policies(t *testing.T) []netlink.XfrmPolicy {
	policies, err := netlink.XfrmPolicyList(netlink.FAMILY_ALL)
	require.NoError(t, err)
	return policies
}

// packets counts what the kernel has sent or received by an association.
func packets(t *testing.T, sa hal.SA) uint64 {
	for _, state := range states(t) {
		if uint32(state.Spi) == sa.SPI {
			return state.Statistics.Packets
		}
	}
	return 0
}

func (l *lab) connect(f family, patience time.Duration) (hal.Conn, hal.Conn, error) {
	unit, network := f.ports()
	listener, err := ip.Network{}.ListenTCP(unit)
	require.NoError(l.t, err)
	defer listener.Close()
	ctx, cancel := context.WithTimeout(l.t.Context(), patience)
	defer cancel()
	var dialled hal.Conn
	if l.inNetwork(func() { dialled, err = ip.Network{}.DialTCP(ctx, network, unit) }); err != nil {
		return nil, nil, err
	}
	defer closeIfStuck(listener).Stop()
	accepted, err := listener.Accept()
	return dialled, accepted, err
}

func TestESPCarriesUDPAndTCPAndDiscardsTheRest(t *testing.T) {
	eachSuite(t, func(t *testing.T, f family, cipher hal.Cipher) {
		l := newLab(t)
		l.configureUnit()
		require.NoError(t, unitIPsec.Probe())
		unitPort, networkPort := f.ports()
		unit, network := listenUDP(t, ip.Network{}, unitPort), l.networkUDP(networkPort)
		deliver(t, network, unit) // in the clear, as yet

		up, down := l.protect(f, cipher, 1)
		deliver(t, unit, network)
		deliver(t, network, unit)
		assert.EqualValues(t, []uint64{1, 1}, []uint64{packets(t, up), packets(t, down)})

		l.inNetwork(func() { each(t, networkIPsec.Remove, down) })
		require.NoError(t, network.WriteTo([]byte("in the clear"), unitPort))
		_, _, err := l.connect(f, 200*time.Millisecond)
		assert.ErrorContains(t, err, "timeout", "TCP in the clear")
		l.inNetwork(func() { each(t, networkIPsec.Install, association(networkPort, unitPort, cipher, 7)) })
		require.NoError(t, network.WriteTo([]byte("by an unknown association"), unitPort))
		each(t, unitIPsec.Install, inbound(association(networkPort, unitPort, cipher, 8)))
		forged := association(networkPort, unitPort, cipher, 9)
		forged.SPI--
		l.inNetwork(func() { each(t, networkIPsec.Install, forged) })
		require.NoError(t, network.WriteTo([]byte("with the wrong key"), unitPort))
		up, down = l.protect(f, cipher, 3)
		deliver(t, network, unit)

		dialled, accepted, err := l.connect(f, harness.Patience)
		require.NoError(t, err)
		defer accepted.Close()
		defer closeIfStuck(accepted).Stop()
		text := bytes.Repeat([]byte("several segments "), 500)
		_, err = dialled.Write(text)
		require.NoError(t, err)
		dialled.Close()
		received, err := io.ReadAll(accepted)
		require.NoError(t, err)
		assert.Equal(t, text, received)
		assert.NotZero(t, packets(t, up))
		assert.Greater(t, packets(t, down), uint64(5))
	})
}

func TestAnAssociationReachesNoOtherPort(t *testing.T) {
	l := newLab(t)
	l.configureUnit()
	unitPort, networkPort := ipv4.ports()
	other, network := listenUDP(t, ip.Network{}, netip.AddrPortFrom(ipv4.unit, 0)), l.networkUDP(networkPort)
	deliver(t, network, other)
	each(t, unitIPsec.Install, inbound(association(networkPort, unitPort, hal.CipherNull, 1)))

	astray := association(networkPort, other.LocalAddr(), hal.CipherNull, 1)
	l.inNetwork(func() { each(t, networkIPsec.Install, astray) })
	require.NoError(t, network.WriteTo([]byte("astray"), other.LocalAddr()))
	l.inNetwork(func() { each(t, networkIPsec.Remove, astray) })
	deliver(t, network, other)
}

func TestRekeyingOnTheSamePorts(t *testing.T) {
	l := newLab(t)
	l.configureUnit()
	unitPort, networkPort := ipv6.ports()
	unit, network := listenUDP(t, ip.Network{}, unitPort), l.networkUDP(networkPort)
	firstUp, firstDown := l.protect(ipv6, hal.CipherAESCBC, 1)
	secondUp, secondDown := l.protect(ipv6, hal.CipherAESCBC, 3)
	thirdUp, thirdDown := l.protect(ipv6, hal.CipherAESGCM, 5)
	sendsBy := func(sa hal.SA) {
		t.Helper()
		before := packets(t, sa)
		deliver(t, unit, network)
		assert.Equal(t, before+1, packets(t, sa))
	}

	sendsBy(thirdUp)
	each(t, unitIPsec.Remove, thirdUp, inbound(thirdDown)) // a challenge that came to nothing
	l.inNetwork(func() { each(t, networkIPsec.Remove, thirdDown) })
	sendsBy(secondUp)
	each(t, unitIPsec.Remove, firstUp, inbound(firstDown))
	sendsBy(secondUp)
	deliver(t, network, unit)

	each(t, unitIPsec.Remove, secondUp, inbound(secondDown), secondUp)
	assert.Empty(t, states(t))
	assert.Empty(t, policies(t))
}

func TestFlushTakesOnlyItsOwn(t *testing.T) {
	l := newLab(t)
	l.protect(ipv4, hal.CipherAESCBC, 1)
	l.protect(ipv6, hal.CipherAESGCM, 3)
	foreign := association(netip.AddrPortFrom(ipv4.unit, 500), netip.AddrPortFrom(ipv4.network, 500), hal.CipherNull, 5)
	each(t, networkIPsec.Install, foreign)

	require.NoError(t, unitIPsec.Flush())
	require.Len(t, states(t), 1)
	assert.Equal(t, foreign.SPI, uint32(states(t)[0].Spi))
	assert.Len(t, policies(t), 2)
}

func TestARefusedAssociationLeavesNothing(t *testing.T) {
	newLab(t)
	unit, network := ipv4.ports()
	sa := association(unit, network, hal.CipherAESCBC, 1)
	sa.CipherKey = sa.CipherKey[:5]
	assert.ErrorContains(t, unitIPsec.Install(sa), "add the ESP state")
	assert.Empty(t, states(t))
	assert.Empty(t, policies(t))
}
