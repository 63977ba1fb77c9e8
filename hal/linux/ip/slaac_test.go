package ip

import (
	"net/netip"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
)

var (
	advertisementHeader = []byte{routerAdvertisement, 0, 0, 0, 64, 15: 0} // not a default router, to leave the kernel out of it
	mtuOption           = []byte{5, 1, 0, 0, 0, 0, 5, 0xdc}
)

func prefixOption(prefix string, flags, preferredFor byte) []byte {
	return append([]byte{3, 4, 64, flags, 0, 0, 0, 99, 0, 0, 0, preferredFor, 15: 0}, netip.MustParseAddr(prefix).AsSlice()...)
}

func TestAdvertisedPrefix(t *testing.T) {
	unusable := slices.Concat(advertisementHeader, mtuOption,
		prefixOption("fe80::", 0x40, 99), prefixOption("2001:db8:1::", 0x80, 99), prefixOption("2001:db8:2::", 0x40, 0))
	whole := slices.Concat(unusable, prefixOption("2001:db8:3::", 0xc0, 99))
	assert.Equal(t, "2001:db8:3::", advertisedPrefix(whole).String())
	for size := range whole {
		assert.False(t, advertisedPrefix(whole[:size]).IsValid(), size)
	}
}

func FuzzAdvertisedPrefix(f *testing.F) {
	f.Add(slices.Concat(advertisementHeader, mtuOption, prefixOption("2001:db8::", 0x40, 1)))
	f.Fuzz(func(t *testing.T, message []byte) {
		prefix := advertisedPrefix(message)
		assert.Equal(t, prefix.IsValid(), prefix.IsGlobalUnicast())
	})
}

// startRouter moves the test to a network namespace of its own, with an interface
// wwan0 whose router advertises only when it is asked.
func startRouter(t *testing.T) {
	runtime.LockOSThread() // the thread ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skip("a network namespace needs root: ", err)
	}
	if _, err := netlink.RuleList(netlink.FAMILY_V6); err != nil {
		t.Skip("no routing rules here, as under qemu-user: ", err)
	}
	require.NoError(t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "core"}, PeerName: "wwan0"}))
	core, err := netlink.LinkByName("core")
	require.NoError(t, err)
	require.NoError(t, netlink.LinkSetUp(core))
	require.NoError(t, netlink.AddrAdd(core, &netlink.Addr{IPNet: ipNet(netip.MustParsePrefix("fe80::1/64")), Flags: unix.IFA_F_NODAD}))
	fd, err := openICMP(core)
	require.NoError(t, err)
	zone := uint32(core.Attrs().Index)
	routers := &unix.IPv6Mreq{Multiaddr: netip.IPv6LinkLocalAllRouters().As16(), Interface: zone}
	require.NoError(t, unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, routers))
	go func() {
		defer unix.Close(fd)
		nodes := &unix.SockaddrInet6{Addr: netip.IPv6LinkLocalAllNodes().As16(), ZoneId: zone}
		for packet := make([]byte, 1500); t.Context().Err() == nil; {
			if _, _, err := unix.Recvfrom(fd, packet, 0); err == nil && packet[0] == routerSolicitation {
				_ = unix.Sendto(fd, slices.Concat(advertisementHeader, prefixOption("2001:db8:77::", 0x40, 99)), 0, nodes)
			}
		}
	}()
}

func TestAddressIsFormedFromTheAdvertisedPrefix(t *testing.T) {
	for _, tc := range []struct {
		reported []string
		want     string
	}{
		{[]string{"fe80::1c:2d:3e:4f/64"}, "2001:db8:77:0:1c:2d:3e:4f"},
		{[]string{"192.0.2.7/32", "::5/128"}, "2001:db8:77::5"},
		{[]string{"fe80::5/64", "2001:db8:1::5/64"}, "2001:db8:1::5"},
	} {
		t.Run(tc.want, func(t *testing.T) {
			startRouter(t)
			link := hal.Link{Interface: "wwan0"}
			for _, address := range tc.reported {
				link.Addresses = append(link.Addresses, netip.MustParsePrefix(address))
			}
			bearer, err := Network{}.Attach(link)
			require.NoError(t, err)
			source, err := bearer.SourceAddr(netip.MustParseAddr("2001:db8:5::1"))
			require.NoError(t, err)
			assert.Equal(t, tc.want, source.String())
			socket, err := bearer.ListenUDP(netip.AddrPortFrom(source, 0))
			require.NoError(t, err)
			assert.NoError(t, socket.Close())
			assert.NoError(t, bearer.Close())
		})
	}
}
