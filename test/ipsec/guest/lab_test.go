//go:build linux

// Package guest holds the tests that need a kernel with ESP. They change its
// network, so they run only in the virtual machine that "make test-ipsec" starts.
package guest

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
	"github.com/ecall/ecall/test/internal/harness"
)

// results is the folder that the host gets to see.
var results = os.Getenv("IVS_GUEST_RESULTS")

// The two ends of the cable.
const (
	unitInterface    = "wwan0"
	networkInterface = "core0"
)

// family is the addresses of one IP version.
type family struct {
	name          string
	unit, network netip.Addr
	bits          int
}

var (
	ipv4     = family{"IPv4", netip.MustParseAddr("192.0.2.2"), netip.MustParseAddr("192.0.2.1"), 24}
	ipv6     = family{"IPv6", netip.MustParseAddr("2001:db8::2"), netip.MustParseAddr("2001:db8::1"), 64}
	families = []family{ipv4, ipv6}
)

func (f family) prefix(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, f.bits) }

// lab is the unit, which is the guest itself, and the network, which is a
// namespace, joined by a cable whose unit's end is down and has no address.
type lab struct {
	t         *testing.T
	namespace int
}

func newLab(t *testing.T) *lab {
	if results == "" {
		t.Skip(`this test runs in the guest of "make test-ipsec"`)
	}
	l := &lab{t: t}
	elsewhere(t, func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() { l.namespace = currentNamespace(t) })
	t.Cleanup(func() {
		l.unplug()
		unix.Close(l.namespace)
		require.NoError(t, netlink.XfrmStateFlush(netlink.XFRM_PROTO_ESP))
		require.NoError(t, netlink.XfrmPolicyFlush())
	})
	l.plug()
	return l
}

func (l *lab) plug() {
	cable := netlink.NewVeth(netlink.LinkAttrs{Name: unitInterface, TxQLen: -1})
	cable.PeerName, cable.PeerNamespace = networkInterface, netlink.NsFd(l.namespace)
	require.NoError(l.t, netlink.LinkAdd(cable))
	l.inNetwork(func() {
		configure(l.t, "lo")
		configure(l.t, networkInterface, ipv4.prefix(ipv4.network), ipv6.prefix(ipv6.network))
	})
}

func (l *lab) unplug() {
	if device, err := netlink.LinkByName(unitInterface); err == nil {
		require.NoError(l.t, netlink.LinkDel(device))
	}
}

// configureUnit sets the unit's end up as a host would, and not as a bearer.
func (l *lab) configureUnit() {
	configure(l.t, unitInterface, ipv4.prefix(ipv4.unit), ipv6.prefix(ipv6.unit))
}

// inNetwork runs f in the network's namespace. Sockets and programs that it
// starts stay there.
func (l *lab) inNetwork(f func()) {
	elsewhere(l.t, func() error { return unix.Setns(l.namespace, unix.CLONE_NEWNET) }, f)
}

func elsewhere(t *testing.T, move func() error, f func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home := currentNamespace(t)
	defer unix.Close(home)
	require.NoError(t, move())
	defer func() { require.NoError(t, unix.Setns(home, unix.CLONE_NEWNET)) }()
	f()
}

func currentNamespace(t *testing.T) int {
	fd, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	require.NoError(t, err)
	return fd
}

func link(t *testing.T, name string) netlink.Link {
	device, err := netlink.LinkByName(name)
	require.NoError(t, err)
	return device
}

func configure(t *testing.T, name string, prefixes ...netip.Prefix) {
	require.NoError(t, netlink.LinkSetUp(link(t, name)))
	for _, prefix := range prefixes {
		addr, err := netlink.ParseAddr(prefix.String())
		require.NoError(t, err)
		addr.Flags = unix.IFA_F_NODAD
		require.NoError(t, netlink.AddrAdd(link(t, name), addr))
	}
}

// networkUDP opens a socket in the network.
func (l *lab) networkUDP(local netip.AddrPort) (conn hal.PacketConn) {
	l.inNetwork(func() { conn = listenUDP(l.t, ip.Network{}, local) })
	return conn
}

func listenUDP(t *testing.T, sockets hal.Sockets, local netip.AddrPort) hal.PacketConn {
	conn, err := sockets.ListenUDP(local)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

var datagrams int

// deliver checks that a datagram is the next to arrive. The cable keeps the
// order, so this also shows that whatever was sent before it was discarded.
func deliver(t *testing.T, from, to hal.PacketConn) {
	t.Helper()
	datagrams++
	text := fmt.Sprintf("datagram %04d %02000d", datagrams, 0) // in two fragments
	require.NoError(t, from.WriteTo([]byte(text), to.LocalAddr()))
	defer closeIfStuck(to).Stop()
	buffer := make([]byte, 4096)
	n, sender, err := to.ReadFrom(buffer)
	require.NoError(t, err, "nothing arrived")
	require.Equal(t, from.LocalAddr(), sender)
	require.True(t, text == string(buffer[:n]), "%.20q arrived", buffer[:n])
}

func closeIfStuck(socket io.Closer) *time.Timer {
	return time.AfterFunc(harness.Patience, func() { socket.Close() })
}
