package ims_test

import (
	"bytes"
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

// BenchmarkInvite gives the median time from Place until the last byte of an
// eCall INVITE has arrived over a new TCP connection on loopback. It takes turns
// with a bare connect and write of the same bytes, and both start from idle.
func BenchmarkInvite(b *testing.B) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	defer listener.Close()
	pcscf := netip.MustParseAddrPort(listener.Addr().String())
	access := ims.Access{Sockets: sockets.Host{}, Local: netip.AddrPortFrom(pcscf.Addr(), 0), PCSCF: []netip.AddrPort{pcscf}}

	var ours, bare []time.Duration
	for b.Loop() {
		agent := ims.New(ims.Config{NewMedia: func(hal.Sockets, netip.Addr) (ims.Media, error) { return &fakeMedia{}, nil }})
		require.NoError(b, agent.Open(ims.Emergency, access))
		invite, took := timeArrival(b, listener, func() { agent.Place(eCall(1)) }, agent.Close)
		ours = append(ours, took)

		var conn net.Conn
		_, took = timeArrival(b, listener, func() {
			conn, err = net.Dial("tcp", pcscf.String())
			require.NoError(b, err)
			_, _ = conn.Write(invite)
		}, func() { conn.Close() })
		bare = append(bare, took)
	}
	b.ReportMetric(median(ours), "ns/op")
	b.ReportMetric(median(bare), "bare-ns/op")
	b.ReportMetric(median(ours)/median(bare), "times-bare")
}

func timeArrival(b *testing.B, listener net.Listener, send, stop func()) (invite []byte, took time.Duration) {
	buffer, size := make([]byte, 8192), 0
	time.Sleep(time.Millisecond)
	start := time.Now()
	send()
	conn, err := listener.Accept()
	require.NoError(b, err)
	defer conn.Close()
	defer stop()
	for !bytes.HasSuffix(buffer[:size], []byte("--\r\n")) {
		n, err := conn.Read(buffer[size:])
		require.NoError(b, err)
		size += n
	}
	return buffer[:size], time.Since(start)
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[len(times)/2])
}
