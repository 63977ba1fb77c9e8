package cellular

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/slaac"
	"github.com/ecall/ecall/modem"
)

// This file finds the sockets by which the host can use a bearer.

var (
	errNotOnHost = errors.New("the bearer's address is on no interface of the host")
	errNoSource  = errors.New("the bearer has no usable address of its P-CSCFs' IP version")
)

// attach configures the bearer's interface. Failing that, it makes do with the host's own
// routes. Sockets is nil if no packet would get through: the call had better go
// circuit-switched.
func (b *Bearers) attach(state *bearer, up modem.BearerUp) (port.Bearer, error) {
	if b.pcscfsConfigured {
		up.PCSCF = nil
	}
	if up.Interface == "" {
		return b.byHostRoutes(up, nil)
	}
	attachment, err := b.network.Attach(linkOf(up))
	switch {
	case errors.Is(err, slaac.ErrNoAdvertisement): // so the host has no address on this link either
		return port.Bearer{}, err
	case err != nil:
		return b.byHostRoutes(up, err)
	}
	state.attachment = attachment
	pcscfs, ok := withinReach(up.PCSCF, func(pcscf netip.Addr) bool {
		_, err := attachment.SourceAddr(pcscf)
		return err == nil
	})
	if !ok {
		return port.Bearer{}, errNoSource
	}
	return port.Bearer{Sockets: attachment, PCSCF: pcscfs}, nil
}

// linkOf spares a call to an IPv4 core the wait for an IPv6 prefix.
func linkOf(up modem.BearerUp) hal.Link {
	link := hal.Link{Interface: up.Interface, Addresses: up.Addresses, Gateways: up.Gateways, MTU: up.MTU}
	if len(up.PCSCF) > 0 && !slices.ContainsFunc(up.PCSCF, netip.Addr.Is6) {
		link.Addresses = slices.DeleteFunc(slices.Clone(up.Addresses), slaac.LacksPrefix)
	}
	return link
}

// byHostRoutes serves if something else has given the host the bearer's address. The
// fault that led here stands either way.
func (b *Bearers) byHostRoutes(up modem.BearerUp, fault error) (port.Bearer, error) {
	local := slices.DeleteFunc(slices.Clone(up.Addresses), func(p netip.Prefix) bool { return !b.mayBeLocal(p) })
	pcscfs, ok := withinReach(up.PCSCF, func(pcscf netip.Addr) bool {
		return slices.ContainsFunc(local, func(p netip.Prefix) bool { return p.Addr().Is4() == pcscf.Is4() })
	})
	if len(local) == 0 || !ok {
		return port.Bearer{}, cmp.Or(fault, errNotOnHost)
	}
	return port.Bearer{Sockets: b.network, PCSCF: pcscfs}, fault
}

// mayBeLocal cannot judge an IPv6 address that is only an interface identifier: the
// host's is made from a router's prefix.
func (b *Bearers) mayBeLocal(address netip.Prefix) bool {
	if slaac.LacksPrefix(address) {
		return true
	}
	socket, err := b.network.ListenUDP(netip.AddrPortFrom(address.Addr(), 0))
	return err == nil && socket.Close() == nil
}

// withinReach reports false if there are P-CSCFs, and none can be reached.
func withinReach(named []netip.Addr, reaches func(netip.Addr) bool) ([]netip.Addr, bool) {
	reached := slices.DeleteFunc(slices.Clone(named), func(pcscf netip.Addr) bool { return !reaches(pcscf) })
	return reached, len(reached) > 0 || len(named) == 0
}
