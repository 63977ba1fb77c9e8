package mock

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/slaac"
)

const firstEphemeralPort = 49152

var (
	errAddressInUse = errors.New("address already in use")
	errNotLocal     = errors.New("not an address of this interface")
	errNoRoute      = errors.New("network is unreachable")
)

// Host is one machine on a Network. It implements hal.Network and hal.IPsec.
type Host struct {
	hostInterface
	network      *Network
	udp          map[netip.AddrPort]*packetConn
	listeners    map[netip.AddrPort]*listener
	lastPort     uint16
	associations []hal.SA
	lacksESP     bool
}

// Host adds a machine with the given addresses. One with none is reachable
// only over a link that it attaches.
func (n *Network) Host(addrs ...netip.Addr) *Host {
	h := &Host{
		network:   n,
		udp:       make(map[netip.AddrPort]*packetConn),
		listeners: make(map[netip.AddrPort]*listener),
	}
	h.hostInterface = h.addInterface(addrs)
	return h
}

// Resolve implements hal.Network.
func (h *Host) Resolve(_ context.Context, host string) ([]netip.Addr, error) {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	if addrs := h.network.names[host]; len(addrs) > 0 {
		return slices.Clone(addrs), nil
	}
	return nil, fmt.Errorf("look up %s: no such host", host)
}

// Attach implements hal.Network. An IPv6 address that lacks its prefix gets that of
// the network's [Router].
func (h *Host) Attach(link hal.Link) (hal.Attachment, error) {
	link, err := slaac.Complete(link, h.network.solicit)
	if err != nil && len(link.Addresses) == 0 {
		return nil, fmt.Errorf("interface %s: %w", link.Interface, err)
	}
	var addrs []netip.Addr
	for _, prefix := range link.Addresses {
		addrs = append(addrs, prefix.Addr())
	}
	return attachment{h.addInterface(addrs)}, nil
}

func (h *Host) addInterface(addrs []netip.Addr) hostInterface {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	for _, addr := range addrs {
		h.network.owners[addr] = h
	}
	return hostInterface{host: h, addrs: addrs}
}

// hostInterface is a set of a host's addresses. It implements hal.Sockets.
type hostInterface struct {
	host  *Host
	addrs []netip.Addr
}

// SourceAddr implements hal.Sockets.
func (i hostInterface) SourceAddr(remote netip.Addr) (netip.Addr, error) {
	for _, addr := range i.addrs {
		if addr.Is4() == remote.Is4() {
			return addr, nil
		}
	}
	return netip.Addr{}, fmt.Errorf("%s: %w", remote, errNoRoute)
}

// bind checks a local address and fills in its port. It needs the lock.
func (i hostInterface) bind(local netip.AddrPort) (netip.AddrPort, error) {
	if addr := local.Addr(); !addr.IsUnspecified() && !slices.Contains(i.addrs, addr) {
		return local, fmt.Errorf("bind %s: %w", local, errNotLocal)
	}
	h := i.host
	for local.Port() == 0 {
		h.lastPort = max(h.lastPort+1, firstEphemeralPort)
		if free := netip.AddrPortFrom(local.Addr(), h.lastPort); bound(h.udp, free) == nil && bound(h.listeners, free) == nil {
			local = free
		}
	}
	return local, nil
}

// source is the address that a socket bound to local sends to remote from.
func (i hostInterface) source(local, remote netip.AddrPort) (netip.AddrPort, error) {
	if local.Addr().Is4() != remote.Addr().Is4() {
		return local, fmt.Errorf("%s: %w", remote, errNoRoute)
	}
	if !local.Addr().IsUnspecified() {
		return local, nil
	}
	addr, err := i.SourceAddr(remote.Addr())
	return netip.AddrPortFrom(addr, local.Port()), err
}

// bound finds the socket that takes packets for dst.
func bound[S any](sockets map[netip.AddrPort]*S, dst netip.AddrPort) *S {
	if socket := sockets[dst]; socket != nil {
		return socket
	}
	wildcard := netip.IPv6Unspecified()
	if dst.Addr().Is4() {
		wildcard = netip.IPv4Unspecified()
	}
	return sockets[netip.AddrPortFrom(wildcard, dst.Port())]
}

type attachment struct{ hostInterface }

func (a attachment) Close() error {
	network := a.host.network
	network.mu.Lock()
	defer network.mu.Unlock()
	for _, addr := range a.addrs {
		delete(network.owners, addr)
	}
	return nil
}
