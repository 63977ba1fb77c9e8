package mock

import (
	"net/netip"
	"time"

	"github.com/ecall/ecall/internal/slaac"
)

// Router answers a host that asks for the IPv6 prefix of a link. The zero value is silent.
type Router struct {
	Prefix netip.Prefix
	Delay  time.Duration
}

// SetRouter replaces the router of every link.
func (n *Network) SetRouter(router Router) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.router = router
}

func (n *Network) solicit(netip.Addr) (prefix, from netip.Addr, err error) {
	n.mu.Lock()
	router := n.router
	n.mu.Unlock()
	if !router.Prefix.IsValid() || router.Delay >= slaac.Wait {
		time.Sleep(slaac.Wait)
		return prefix, from, slaac.ErrNoAdvertisement
	}
	time.Sleep(router.Delay)
	return router.Prefix.Addr(), netip.MustParseAddr("fe80::1"), nil
}
