// Package ip implements the HAL's network and IPsec on the Linux kernel, by
// netlink. It is apart from hal/linux because it needs package net.
package ip

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/sockets"
	"github.com/ecall/ecall/internal/slaac"
)

// Network is the host's IP stack. It implements hal.Network.
type Network struct{ sockets.Host }

// Attach implements hal.Network. Each address gets a routing table of its own,
// so the host's other traffic never takes the emergency bearer. One usable
// address is enough: a host may have IPv6 turned off. It needs CAP_NET_ADMIN,
// and CAP_NET_RAW for an IPv6 address that lacks its prefix, for which it waits up to 3 s.
func (Network) Attach(link hal.Link) (hal.Attachment, error) {
	a := &attachment{}
	a.Prepare = func(fd int) error { return unix.BindToDevice(fd, link.Interface) }
	if err := a.configure(link); err != nil {
		return nil, fmt.Errorf("interface %s: %w", link.Interface, err)
	}
	return a, nil
}

type attachment struct {
	sockets.Host
	sources []netip.Addr
	paths   []*path
}

// SourceAddr implements hal.Sockets. The interface may carry other bearers too.
func (a *attachment) SourceAddr(remote netip.Addr) (netip.Addr, error) {
	for _, source := range a.sources {
		if source.Is4() == remote.Is4() {
			return source, nil
		}
	}
	return netip.Addr{}, fmt.Errorf("the bearer has no address of the same IP version as %s", remote)
}

func (a *attachment) Close() error {
	var errs []error
	for _, p := range a.paths {
		errs = append(errs, p.release())
	}
	a.paths = nil
	return errors.Join(errs...)
}

func (a *attachment) configure(link hal.Link) error {
	if len(link.Addresses) == 0 {
		return errors.New("the bearer has no address")
	}
	device, err := netlink.LinkByName(link.Interface)
	if err != nil {
		return err
	}
	if device.Attrs().Flags&net.FlagLoopback != 0 { // a bench: its addresses are local already
		for _, prefix := range link.Addresses {
			a.sources = append(a.sources, prefix.Addr())
		}
		return nil
	}
	if link.MTU > 0 {
		// A driver that cannot change its MTU still carries the call.
		_ = netlink.LinkSetMTU(device, link.MTU)
	}
	if err := netlink.LinkSetUp(device); err != nil {
		return fmt.Errorf("bring it up: %w", err)
	}
	link, err = slaac.Complete(link, func(from netip.Addr) (netip.Addr, netip.Addr, error) { return solicit(device, from) })
	errs := []error{err}
	for _, prefix := range link.Addresses {
		p, err := acquirePath(device, prefix.Addr(), gatewayFor(prefix.Addr(), link.Gateways))
		if err != nil {
			errs = append(errs, err)
			continue
		}
		a.sources, a.paths = append(a.sources, prefix.Addr()), append(a.paths, p)
	}
	if len(a.paths) == 0 {
		return errors.Join(errs...)
	}
	return nil
}

// gatewayFor passes over the ways in which modems say that there is none.
func gatewayFor(source netip.Addr, gateways []netip.Addr) netip.Addr {
	for _, gateway := range gateways {
		if gateway.Is4() == source.Is4() && !gateway.IsUnspecified() && gateway != source {
			return gateway
		}
	}
	return netip.Addr{}
}
