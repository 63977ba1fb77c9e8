// Package ip implements the HAL's network and IPsec on the Linux kernel, by
// netlink. It is apart from hal/linux because it needs package net.
package ip

import (
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/sockets"
)

const (
	// tableMark is the top byte of our routing tables' numbers.
	tableMark = 0x6C
	// rulePriority comes before the main table's 32766.
	rulePriority = 11200
)

// Network is the host's IP stack. It implements hal.Network.
type Network struct{ sockets.Host }

// Attach implements hal.Network. Each address gets a routing table of its own,
// so the host's other traffic never takes the emergency bearer. It needs
// CAP_NET_ADMIN.
func (Network) Attach(link hal.Link) (hal.Attachment, error) {
	device, err := netlink.LinkByName(link.Interface)
	if err != nil {
		return nil, fmt.Errorf("interface %s: %w", link.Interface, err)
	}
	a := &attachment{link: link, device: device}
	a.Prepare = func(fd int) error { return unix.BindToDevice(fd, link.Interface) }
	if err := a.configure(); err != nil {
		return nil, errors.Join(fmt.Errorf("interface %s: %w", link.Interface, err), a.Close())
	}
	return a, nil
}

type attachment struct {
	sockets.Host
	link   hal.Link
	device netlink.Link
	undo   []func() error
}

// SourceAddr implements hal.Sockets. The interface may carry other bearers too.
func (a *attachment) SourceAddr(remote netip.Addr) (netip.Addr, error) {
	for _, prefix := range a.link.Addresses {
		if prefix.Addr().Is4() == remote.Is4() {
			return prefix.Addr(), nil
		}
	}
	return netip.Addr{}, fmt.Errorf("the bearer has no address of the same IP version as %s", remote)
}

func (a *attachment) Close() error {
	var errs []error
	for _, undo := range slices.Backward(a.undo) {
		errs = append(errs, undo())
	}
	a.undo = nil
	return errors.Join(errs...)
}

func (a *attachment) configure() error {
	if a.device.Attrs().Flags&net.FlagLoopback != 0 {
		return nil // a bench: its addresses are local already
	}
	if a.link.MTU > 0 {
		// A driver that cannot change its MTU still carries the call.
		_ = netlink.LinkSetMTU(a.device, a.link.MTU)
	}
	if err := netlink.LinkSetUp(a.device); err != nil {
		return fmt.Errorf("bring it up: %w", err)
	}
	for _, prefix := range a.link.Addresses {
		if err := a.addAddress(prefix); err != nil {
			return fmt.Errorf("add the address: %w", err)
		}
		if err := a.addRoute(prefix.Addr()); err != nil {
			return fmt.Errorf("add the route: %w", err)
		}
	}
	return nil
}

// addAddress skips duplicate detection: the prefix is ours alone, and the
// address could not be bound for a second.
func (a *attachment) addAddress(prefix netip.Prefix) error {
	addr := &netlink.Addr{IPNet: ipNet(prefix), Flags: unix.IFA_F_NODAD | unix.IFA_F_NOPREFIXROUTE}
	err := netlink.AddrAdd(a.device, addr)
	if err == nil {
		a.undo = append(a.undo, func() error { return netlink.AddrDel(a.device, addr) })
	}
	return ignoreExisting(err)
}

func (a *attachment) addRoute(source netip.Addr) error {
	table := marked(tableMark, source.String())
	route := &netlink.Route{
		LinkIndex: a.device.Attrs().Index,
		Dst:       ipNet(netip.PrefixFrom(source, 0).Masked()),
		Table:     table,
	}
	for _, gateway := range a.link.Gateways {
		if gateway.Is4() == source.Is4() {
			route.Gw, route.Flags = gateway.AsSlice(), unix.RTNH_F_ONLINK
		}
	}
	if err := netlink.RouteReplace(route); err != nil {
		return err
	}
	a.undo = append(a.undo, func() error { return netlink.RouteDel(route) })

	rule := netlink.NewRule()
	rule.Src, rule.Table, rule.Priority = hostNet(source), table, rulePriority
	if err := ignoreExisting(netlink.RuleAdd(rule)); err != nil {
		return err
	}
	a.undo = append(a.undo, func() error { return netlink.RuleDel(rule) })
	return nil
}

// marked derives a kernel identifier from key, with mark as its top byte, so
// that a later run finds what this one made. A mark below 0x80 keeps it
// positive on 32 bits.
func marked(mark int, key string) int {
	hash := fnv.New32a()
	hash.Write([]byte(key))
	return mark<<24 | int(hash.Sum32()&0xFFFFFF)
}

func ignoreExisting(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

func hostNet(addr netip.Addr) *net.IPNet { return ipNet(netip.PrefixFrom(addr, addr.BitLen())) }
