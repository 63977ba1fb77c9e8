package hal_test

import (
	"io"
	"io/fs"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/hal/sockets"
)

// The mock network is worth only as much as it behaves like the kernel's, so both
// take the same tests.
func onEachNetwork(t *testing.T, test func(t *testing.T, host hal.Sockets, anyPort netip.AddrPort)) {
	t.Helper()
	addr := netip.MustParseAddr("127.0.0.1")
	for name, host := range map[string]hal.Sockets{"kernel": sockets.Host{}, "mock": mock.NewNetwork().Host(addr)} {
		t.Run(name, func(t *testing.T) { test(t, host, netip.AddrPortFrom(addr, 0)) })
	}
}

func TestUDP(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, host hal.Sockets, anyPort netip.AddrPort) {
		a, err := host.ListenUDP(anyPort)
		require.NoError(t, err)
		defer a.Close()
		b, err := host.ListenUDP(anyPort)
		require.NoError(t, err)
		_, err = host.ListenUDP(b.LocalAddr())
		require.Error(t, err, "the port is taken")

		require.NoError(t, a.WriteTo([]byte("ping"), b.LocalAddr()))
		packet := make([]byte, 16)
		n, from, err := b.ReadFrom(packet)
		require.NoError(t, err)
		assert.Equal(t, "ping", string(packet[:n]))
		assert.Equal(t, a.LocalAddr(), from)

		go b.Close()
		_, _, err = b.ReadFrom(packet)
		require.ErrorIs(t, err, fs.ErrClosed)
	})
}

func TestTCPFromAListeningPort(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, host hal.Sockets, anyPort netip.AddrPort) {
		ours, err := host.ListenTCP(anyPort)
		require.NoError(t, err)
		defer ours.Close()
		theirs, err := host.ListenTCP(anyPort)
		require.NoError(t, err)

		conn, err := host.DialTCP(t.Context(), ours.LocalAddr(), theirs.LocalAddr())
		require.NoError(t, err)
		_, err = conn.Write([]byte("INVITE"))
		require.NoError(t, err)
		require.NoError(t, conn.Close())
		accepted, err := theirs.Accept()
		require.NoError(t, err)
		defer accepted.Close()
		assert.Equal(t, ours.LocalAddr(), accepted.RemoteAddr())
		text, err := io.ReadAll(accepted)
		require.NoError(t, err)
		assert.Equal(t, "INVITE", string(text))

		require.NoError(t, theirs.Close())
		_, err = theirs.Accept()
		require.ErrorIs(t, err, fs.ErrClosed)
		_, err = host.DialTCP(t.Context(), anyPort, theirs.LocalAddr())
		require.ErrorIs(t, err, hal.ErrRefused)
	})
}

func TestSourceAddr(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, host hal.Sockets, anyPort netip.AddrPort) {
		source, err := host.SourceAddr(anyPort.Addr())
		require.NoError(t, err)
		assert.Equal(t, anyPort.Addr(), source)
	})
}
