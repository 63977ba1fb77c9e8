package ims_test

import (
	"io"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/ims"
)

// BenchmarkFirstByte gives the median time until the first byte of an eCall
// INVITE arrives over a new TCP connection on loopback, and the same for a bare
// connect and write.
func BenchmarkFirstByte(b *testing.B) {
	b.Run("bare", func(b *testing.B) {
		measureFirstByte(b, func(pcscf netip.AddrPort) (send, stop func()) {
			var conn net.Conn
			return func() {
				var err error
				conn, err = net.Dial("tcp", pcscf.String())
				require.NoError(b, err)
				_, _ = conn.Write(make([]byte, 2500))
			}, func() { conn.Close() }
		})
	})
	b.Run("agent", func(b *testing.B) {
		measureFirstByte(b, func(pcscf netip.AddrPort) (send, stop func()) {
			agent := ims.New(ims.Config{NewMedia: func(hal.Sockets, netip.Addr) (ims.Media, error) { return &fakeMedia{}, nil }})
			require.NoError(b, agent.Open(ims.Emergency, ims.Access{Sockets: sockets.Host{}, PCSCF: []netip.AddrPort{pcscf}}))
			return func() { agent.Place(eCall(1)) }, agent.Close
		})
	})
}

func measureFirstByte(b *testing.B, prepare func(netip.AddrPort) (send, stop func())) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	defer listener.Close()
	var times []time.Duration
	for b.Loop() {
		send, stop := prepare(netip.MustParseAddrPort(listener.Addr().String()))
		start := time.Now()
		send()
		conn, err := listener.Accept()
		require.NoError(b, err)
		_, err = io.ReadFull(conn, make([]byte, 1))
		times = append(times, time.Since(start))
		require.NoError(b, err)
		stop()
		conn.Close()
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "ns/op")
}
