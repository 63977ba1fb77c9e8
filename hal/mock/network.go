package mock

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// Kind says what a Packet is.
type Kind uint8

// The kinds of packet. TCP is modelled by its segments that matter to a peer;
// bare acknowledgements are left out.
const (
	UDP       Kind = iota
	TCPOpen        // SYN
	TCPAccept      // SYN, ACK
	TCPData
	TCPClose // FIN
	TCPReset // RST
)

// Packet is what travels between two hosts.
type Packet struct {
	Kind     Kind
	Src, Dst netip.AddrPort
	Payload  []byte
	SA       *hal.SA // the association that protects it, if any
}

// Fate is what the network does to a packet. The zero value delivers it.
type Fate struct {
	Drop      bool          // TCP sends it again later
	Duplicate bool          // UDP only
	Delay     time.Duration // on top of the latency; reorders UDP
}

// Network is an in-memory IP network that joins hosts.
type Network struct {
	mu       sync.Mutex
	owners   map[netip.Addr]*Host
	names    map[string][]netip.Addr
	latency  time.Duration
	router   Router
	filter   func(Packet) Fate
	taps     []func(Packet, Fate)
	inFlight []flight // by time of arrival, then by time of sending
}

type flight struct {
	due    time.Time
	arrive func()
}

// NewNetwork returns a network with no hosts, no latency and no loss.
func NewNetwork() *Network {
	return &Network{owners: make(map[netip.Addr]*Host), names: make(map[string][]netip.Addr)}
}

// SetLatency sets the one-way delay.
func (n *Network) SetLatency(oneWay time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.latency = oneWay
}

// SetName makes a host name resolve.
func (n *Network) SetName(name string, addrs ...netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.names[name] = addrs
}

// SetFilter lets filter decide the fate of every packet; nil delivers them all.
// It is called for one packet at a time, and must not block or use the network.
func (n *Network) SetFilter(filter func(Packet) Fate) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.filter = filter
}

// Tap shows every packet to tap as it is sent, under the same rules as a filter.
func (n *Network) Tap(tap func(Packet, Fate)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.taps = append(n.taps, tap)
}

// The methods below, and those of hosts and sockets that say so, need n.mu held.

// send carries p from a host and calls arrive with the host that takes it in.
// It arrives no earlier than notBefore. The result is false if p will be lost.
func (n *Network) send(from *Host, p Packet, notBefore time.Time, arrive func(*Host)) (time.Time, bool) {
	if n.owners[p.Src.Addr()] != from {
		return notBefore, false
	}
	p.SA = from.protection(p)
	var fate Fate
	if n.filter != nil {
		fate = n.filter(p)
	}
	for _, tap := range n.taps {
		tap(p, fate)
	}
	if to := n.owners[p.Dst.Addr()]; fate.Drop || to == nil || (p.Kind != UDP && !to.admits(p)) {
		return notBefore, false
	}

	due := time.Now().Add(n.latency + fate.Delay)
	if due.Before(notBefore) {
		due = notBefore
	}
	deliver := func() {
		if to := n.owners[p.Dst.Addr()]; to != nil && (p.Kind != UDP || to.admits(p)) {
			arrive(to)
		}
	}
	n.schedule(due, deliver)
	if fate.Duplicate && p.Kind == UDP {
		n.schedule(due, deliver)
	}
	return due, true
}

// schedule keeps its own order, since timers that are due together fire in any.
func (n *Network) schedule(due time.Time, arrive func()) {
	i := len(n.inFlight)
	for i > 0 && n.inFlight[i-1].due.After(due) {
		i--
	}
	n.inFlight = slices.Insert(n.inFlight, i, flight{due, arrive})
	time.AfterFunc(time.Until(due), n.land)
}

func (n *Network) land() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for len(n.inFlight) > 0 && !n.inFlight[0].due.After(time.Now()) {
		next := n.inFlight[0]
		n.inFlight = slices.Delete(n.inFlight, 0, 1)
		next.arrive()
	}
}
