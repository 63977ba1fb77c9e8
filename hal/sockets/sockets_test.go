//go:build unix

package sockets

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

var anyPort = netip.MustParseAddrPort("127.0.0.1:0")

func TestDSCPReachesTheKernel(t *testing.T) {
	var fd int
	socket, err := Host{Prepare: func(opened int) error { fd = opened; return nil }}.ListenUDP(anyPort)
	require.NoError(t, err)
	defer socket.Close()
	require.NoError(t, socket.(packetConn).SetDSCP(46))
	tos, err := unix.GetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS)
	require.NoError(t, err)
	assert.Equal(t, 0xb8, tos)
}

func TestResetFreesThePortsOfAConnectionThatThePeerKeepsOpen(t *testing.T) {
	peer, err := Host{}.ListenTCP(anyPort)
	require.NoError(t, err)
	defer peer.Close()
	first, err := Host{}.DialTCP(t.Context(), anyPort, peer.LocalAddr())
	require.NoError(t, err)
	held, err := peer.Accept()
	require.NoError(t, err)
	defer held.Close()

	require.NoError(t, first.(conn).Reset())
	_, err = held.Read(make([]byte, 1))
	require.ErrorIs(t, err, unix.ECONNRESET)
	second, err := Host{}.DialTCP(t.Context(), first.LocalAddr(), peer.LocalAddr())
	require.NoError(t, err)
	assert.NoError(t, second.Close())
}
