package ip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/internal/slaac"
)

// We ask for the IPv6 prefix ourselves: the kernel asks only when the interface comes
// up, and may be set not to.

const (
	routerSolicitation, routerAdvertisement = 133, 134 // ICMPv6 types

	solicitationGap = 500 * time.Millisecond
)

// solicit asks for an advertisement from a link-local address (RFC 4861 6.3.7).
func solicit(device netlink.Link, from netip.Addr) (prefix, router netip.Addr, err error) {
	own := &netlink.Addr{IPNet: hostNet(from), Flags: unix.IFA_F_NODAD}
	if err := netlink.AddrAdd(device, own); err == nil {
		defer func() { _ = netlink.AddrDel(device, own) }() // it does no harm if it stays
	} else if ignoreExisting(err) != nil {
		return prefix, router, fmt.Errorf("add the link-local address: %w", err)
	}
	fd, err := openICMP(device)
	if err != nil {
		return prefix, router, fmt.Errorf("ask for the IPv6 prefix, which needs CAP_NET_RAW: %w", err)
	}
	defer unix.Close(fd)

	zone := uint32(device.Attrs().Index)
	routers := &unix.SockaddrInet6{Addr: netip.IPv6LinkLocalAllRouters().As16(), ZoneId: zone}
	source := unix.PktInfo6(&unix.Inet6Pktinfo{Addr: from.As16(), Ifindex: zone})
	packet := make([]byte, 1500)
	var asked time.Time
	for start := time.Now(); time.Since(start) < slaac.Wait; {
		if time.Since(asked) >= solicitationGap {
			asked = time.Now()
			_ = unix.Sendmsg(fd, []byte{routerSolicitation, 7: 0}, source, routers, 0) // the link may not be ready yet
		}
		n, sender, err := unix.Recvfrom(fd, packet, 0)
		if sender, ok := sender.(*unix.SockaddrInet6); ok && err == nil {
			router, prefix = netip.AddrFrom16(sender.Addr), advertisedPrefix(packet[:n])
			if router.IsLinkLocalUnicast() && prefix.IsValid() {
				return prefix, router, nil
			}
		}
	}
	return prefix, router, slaac.ErrNoAdvertisement
}

// openICMP returns a socket for neighbour discovery whose reads soon time out.
func openICMP(device netlink.Link) (int, error) {
	fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.IPPROTO_ICMPV6)
	if err != nil {
		return 0, err
	}
	timeout := unix.NsecToTimeval(int64(solicitationGap / 5))
	if err := errors.Join(
		unix.BindToDevice(fd, device.Attrs().Name),
		unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, 255),
		unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &timeout),
	); err != nil {
		return 0, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

// advertisedPrefix returns the first prefix in an ICMPv6 message from which an address
// may be formed (RFC 4861 4.2, 4.6.2), or the zero value.
func advertisedPrefix(message []byte) netip.Addr {
	const header, prefixOption, prefixSize, autonomous = 16, 3, 32, 0x40
	if len(message) < header || message[0] != routerAdvertisement {
		return netip.Addr{}
	}
	for options := message[header:]; len(options) >= 2; {
		size := 8 * int(options[1])
		if size == 0 || size > len(options) {
			break
		}
		option := options[:size]
		options = options[size:]
		if option[0] != prefixOption || size != prefixSize || option[2] != 64 || option[3]&autonomous == 0 {
			continue
		}
		preferredFor := binary.BigEndian.Uint32(option[8:])
		if prefix := netip.AddrFrom16([16]byte(option[16:])); preferredFor > 0 && prefix.IsGlobalUnicast() {
			return prefix
		}
	}
	return netip.Addr{}
}
