// Package slaac forms a bearer's IPv6 address. A network gives the bearer only an
// interface identifier. The prefix comes in a router advertisement (TS 23.401
// 5.3.1.2.2), which some modems leave to the host.
package slaac

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/hal"
)

// Wait is how long a router has to answer. It leaves most of the 10 s that a bearer and
// its registration are given.
const Wait = 3 * time.Second

// ErrNoAdvertisement says that no router has answered within [Wait].
var ErrNoAdvertisement = errors.New("no router advertised an IPv6 prefix")

// Solicit asks for an advertisement from a link-local address.
type Solicit func(from netip.Addr) (prefix, router netip.Addr, err error)

// LacksPrefix is true of fe80::ID and ::ID.
func LacksPrefix(address netip.Prefix) bool {
	addr := address.Addr()
	return addr.Is6() && (addr.IsLinkLocalUnicast() || netip.MustParsePrefix("::/64").Contains(addr))
}

// Complete returns a link in which every address has its prefix. One that cannot be
// completed is left out, and the error says why.
func Complete(link hal.Link, solicit Solicit) (hal.Link, error) {
	i := slices.IndexFunc(link.Addresses, LacksPrefix)
	if i < 0 {
		return link, nil
	}
	id := link.Addresses[i].Addr()
	link.Addresses = slices.DeleteFunc(slices.Clone(link.Addresses), LacksPrefix)
	if slices.ContainsFunc(link.Addresses, func(other netip.Prefix) bool { return other.Addr().Is6() }) {
		return link, nil
	}
	prefix, router, err := solicit(withPrefix(netip.MustParseAddr("fe80::"), id))
	if err != nil {
		return link, err
	}
	link.Addresses = append(link.Addresses, netip.PrefixFrom(withPrefix(prefix, id), 64))
	link.Gateways = append(slices.Clone(link.Gateways), router)
	return link, nil
}

// withPrefix joins the upper half of one address to the lower half of another. An
// identifier of zero is the routers' (RFC 4291 2.6.1), and the whole prefix is ours.
func withPrefix(prefix, id netip.Addr) netip.Addr {
	joined, lower := prefix.As16(), id.As16()
	if copy(joined[8:], lower[8:]); [8]byte(joined[8:]) == [8]byte{} {
		joined[15] = 2
	}
	return netip.AddrFrom16(joined)
}
