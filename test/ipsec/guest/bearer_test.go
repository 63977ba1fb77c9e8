//go:build linux

package guest

import (
	"fmt"
	"net/netip"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
)

func bearer(families ...family) hal.Link {
	link := hal.Link{Interface: unitInterface}
	for _, f := range families {
		link.Addresses, link.Gateways = append(link.Addresses, f.prefix(f.unit)), append(link.Gateways, f.network)
	}
	return link
}

func attach(t *testing.T, link hal.Link) hal.Attachment {
	attachment, err := ip.Network{}.Attach(link)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, attachment.Close()) })
	return attachment
}

// talk sends both ways between a bearer and an address in the network.
func (l *lab) talk(attachment hal.Attachment, remote netip.Addr) {
	l.t.Helper()
	source, err := attachment.SourceAddr(remote)
	require.NoError(l.t, err)
	unit, network := listenUDP(l.t, attachment, netip.AddrPortFrom(source, 0)), l.networkUDP(netip.AddrPortFrom(remote, 0))
	deliver(l.t, unit, network)
	deliver(l.t, network, unit)
}

// footprint lists what an attachment could leave behind.
func footprint(t *testing.T) (lines []string) {
	addrs, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	require.NoError(t, err)
	for _, addr := range addrs {
		if addr.IP.IsGlobalUnicast() {
			lines = append(lines, addr.IPNet.String())
		}
	}
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{}, netlink.RT_FILTER_TABLE)
	require.NoError(t, err)
	for _, route := range routes {
		if route.Table > 255 {
			lines = append(lines, route.String())
		}
	}
	for _, family := range []int{netlink.FAMILY_V4, netlink.FAMILY_V6} {
		rules, err := netlink.RuleList(family)
		require.NoError(t, err)
		lines = append(lines, fmt.Sprint(rules))
	}
	return lines
}

func TestABearerCarriesOnlyItsOwnTrafficAndLeavesNothing(t *testing.T) {
	l := newLab(t)
	beyond := []netip.Addr{netip.MustParseAddr("198.51.100.7"), netip.MustParseAddr("2001:db8:7::7")}
	l.inNetwork(func() { configure(t, "lo", netip.PrefixFrom(beyond[0], 32), netip.PrefixFrom(beyond[1], 128)) })
	require.NoError(t, os.WriteFile("/proc/sys/net/ipv4/conf/"+unitInterface+"/rp_filter", []byte("1"), 0))
	before := footprint(t)

	both := bearer(ipv4, ipv6)
	both.MTU = 1400
	attachment := attach(t, both)
	assert.Equal(t, 1400, link(t, unitInterface).Attrs().MTU)
	l.inNetwork(func() { require.NoError(t, netlink.LinkSetMTU(link(t, networkInterface), 1400)) })
	for _, remote := range beyond {
		l.talk(attachment, remote)
		_, err := ip.Network{}.SourceAddr(remote)
		assert.ErrorContains(t, err, "unreachable", "the host's own traffic")
	}

	require.NoError(t, attachment.Close())
	assert.Equal(t, before, footprint(t))
}

func TestABearerWithoutAGateway(t *testing.T) {
	for _, gateways := range [][]netip.Addr{nil, {netip.IPv4Unspecified(), netip.IPv6Unspecified()}, {ipv4.unit, ipv6.unit}} {
		t.Run(fmt.Sprint(gateways), func(t *testing.T) {
			l := newLab(t)
			both := bearer(ipv4, ipv6)
			both.Gateways = gateways
			attachment := attach(t, both)
			l.talk(attachment, ipv4.network)
			l.talk(attachment, ipv6.network)
		})
	}
}

func TestClosingOneBearerLeavesTheOther(t *testing.T) {
	for name, addr := range map[string]netip.Addr{"same subnet": ipv4.unit.Next(), "same address": ipv4.unit} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			before := footprint(t)
			normal, other := attach(t, bearer(ipv4)), bearer(ipv4)
			other.Addresses[0] = ipv4.prefix(addr)
			emergency := attach(t, other)

			require.NoError(t, normal.Close())
			l.talk(emergency, ipv4.network)
			require.NoError(t, emergency.Close())
			assert.Equal(t, before, footprint(t))
		})
	}
}

func TestTwoInterfacesMayHaveOneAddress(t *testing.T) {
	l := newLab(t)
	dummy := &netlink.Dummy{LinkAttrs: netlink.LinkAttrs{Name: "wwan1"}}
	require.NoError(t, netlink.LinkAdd(dummy))
	t.Cleanup(func() { assert.NoError(t, netlink.LinkDel(dummy)) })
	emergency, other := attach(t, bearer(ipv4)), bearer(ipv4)
	other.Interface = dummy.Name

	normal := attach(t, other)
	l.talk(emergency, ipv4.network)
	require.NoError(t, normal.Close())
	l.talk(emergency, ipv4.network)
}

func TestABearerOutlivesAResetOfTheModem(t *testing.T) {
	l := newLab(t)
	before := footprint(t)
	old := attach(t, bearer(ipv4, ipv6))
	l.unplug()
	_, err := ip.Network{}.Attach(bearer(ipv4))
	assert.ErrorContains(t, err, "interface wwan0: Link not found")

	l.plug()
	fresh := attach(t, bearer(ipv4, ipv6))
	require.NoError(t, old.Close())
	l.talk(fresh, ipv4.network)
	l.talk(fresh, ipv6.network)

	l.unplug()
	require.NoError(t, fresh.Close())
	assert.Equal(t, before, footprint(t))
}

func TestABearerDoesWithoutIPv6(t *testing.T) {
	l := newLab(t)
	require.NoError(t, os.WriteFile("/proc/sys/net/ipv6/conf/"+unitInterface+"/disable_ipv6", []byte("1"), 0))
	_, err := ip.Network{}.Attach(bearer(ipv6))
	assert.ErrorContains(t, err, "add the address")

	attachment := attach(t, bearer(ipv6, ipv4))
	l.talk(attachment, ipv4.network)
	_, err = attachment.SourceAddr(ipv6.network)
	assert.ErrorContains(t, err, "no address of the same IP version")
}

func TestTheHostsOwnAddressesStay(t *testing.T) {
	l := newLab(t)
	l.configureUnit()
	before := footprint(t)
	attachment := attach(t, bearer(ipv4, ipv6))
	l.talk(attachment, ipv4.network)
	l.talk(attachment, ipv6.network)
	require.NoError(t, attachment.Close())
	assert.Equal(t, before, footprint(t))
}
