package harness

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
)

// The loopback addresses.
var (
	IPv4 = netip.MustParseAddr("127.0.0.1")
	IPv6 = netip.IPv6Loopback()
)

// Ports are handed out in blocks, from below the ranges of RTP and of the kernel.
const (
	firstPort = 10000
	blocks    = 1500
	blockSize = 4
)

// FreeAddr returns an address on host whose port is even and free for UDP and
// TCP, as are the three above it. No other test is given them, in any process,
// until this one ends.
func FreeAddr(t testing.TB, host netip.Addr) netip.AddrPort {
	t.Helper()
	for range blocks {
		port := firstPort + blockSize*rand.N[uint16](blocks)
		claim, err := net.Listen("unix", fmt.Sprintf("@ecall-test-port-%d", port))
		if err != nil {
			continue
		}
		t.Cleanup(func() { claim.Close() })
		if !bound(port, port+1, port+2, port+3) {
			return netip.AddrPortFrom(host, port)
		}
	}
	t.Fatal("no port is free")
	return netip.AddrPort{}
}

// bound reports whether a socket of any kind has one of the ports. It asks the
// kernel's tables, since a trial bind could take a port from its owner.
func bound(ports ...uint16) bool {
	return inTables([]string{"udp", "udp6", "tcp", "tcp6"}, ports...)
}

func inTables(tables []string, ports ...uint16) bool {
	var numbers []string
	for _, port := range ports {
		numbers = append(numbers, fmt.Sprintf("%04X", port))
	}
	local := regexp.MustCompile(`: \w+:(` + strings.Join(numbers, "|") + `) `)
	for _, table := range tables {
		if text, _ := os.ReadFile("/proc/thread-self/net/" + table); local.Match(text) {
			return true
		}
	}
	return false
}

// AwaitPort waits until the program listens on a port of "udp" or "tcp".
func (p *Process) AwaitPort(transport string, port uint16) {
	p.t.Helper()
	p.Await(fmt.Sprintf("%s port %d", transport, port), func() bool { return inTables([]string{transport, transport + "6"}, port) })
}
