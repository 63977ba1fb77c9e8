package analysis

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// device is a caller of the emergency services.
type device struct {
	// addresses are its own. One with port 0 stands for the whole host; ports are told
	// apart only where the network is on the same host, as on loopback.
	addresses map[netip.AddrPort]bool
	instance  string // its IMEI, as in Contact
	isProxy   bool   // its other calls are other people's
	messages  []*message
}

func (d *device) usesAddress(addr netip.Addr) bool {
	for own := range d.addresses {
		if own.Addr() == addr {
			return true
		}
	}
	return false
}

// addressOf returns one end of a message as a device's addresses have it.
func (m *message) addressOf(end netip.AddrPort) netip.AddrPort {
	if m.Src.Addr() == m.Dst.Addr() {
		return end
	}
	return netip.AddrPortFrom(end.Addr(), 0)
}

// deviceEnd returns the device's end of a message that shows which that is.
func (m *message) deviceEnd(named []netip.AddrPort) (end netip.AddrPort, telling bool) {
	for _, end := range []netip.AddrPort{m.Src, m.Dst} {
		if slices.Contains(named, end) || slices.Contains(named, m.addressOf(end)) {
			return end, true
		}
	}
	client, server := m.Src, m.Dst
	if m.Status != 0 {
		client, server = server, client
	}
	switch {
	case judge.IsEmergency(m.URI) || judge.IsEmergency(m.Address("To").URI):
		return client, true
	case judge.IsEmergency(m.Address("From").URI):
		return server, true
	case m.Method == "REGISTER":
		return client, sipmsg.ParseURI(m.Address("Contact").URI).Params.Has("sos")
	}
	return m.Src, m.mayHoldMSD() && m.Part(sipmsg.TypeMSD) != nil
}

// mayHoldMSD spares most messages the parsing of their bodies.
func (m *message) mayHoldMSD() bool {
	return m.Is(sipmsg.TypeMSD) || bytes.Contains(bytes.ToLower(m.Body), []byte("ecall.msd"))
}

// isDirect is false for a request that a proxy has passed on, and for its response.
func (m *message) isDirect() bool { return len(m.List("Via")) <= 1 }

// distance orders the copies of a message on its way through proxies, nearest to the device first.
func (m *message) distance(end netip.AddrPort) int {
	const farthest = 1000
	if isClient := (end == m.Src) == (m.Status == 0); isClient {
		return len(m.List("Via"))
	}
	return farthest - len(m.List("Via"))
}

// senderAddresses returns all that a request says are its sender's.
func (m *message) senderAddresses() []netip.AddrPort {
	all := []netip.AddrPort{m.addressOf(m.Src)}
	if all[0].Port() == 0 {
		return all
	}
	ports := []uint16{m.Via().Port, sipmsg.ParseURI(m.Address("Contact").URI).Port}
	for _, offer := range m.Mechanisms("Security-Client") {
		ports = append(ports, offer.PortC, offer.PortS)
	}
	for _, port := range ports {
		if port != 0 && port != m.Dst.Port() {
			all = append(all, netip.AddrPortFrom(m.Src.Addr(), port))
		}
	}
	return all
}

func (m *message) instance() string { return m.Address("Contact").Params.Get("+sip.instance") }

// census is the devices that have been found so far.
type census struct {
	all       []*device
	byAddress map[netip.AddrPort]*device
}

// findDevices gives each device the messages between it and its network.
func findDevices(messages []*message, named []netip.AddrPort) []*device {
	nearest, ends := map[*exchange]*message{}, map[*message]netip.AddrPort{}
	for _, m := range messages {
		end, telling := m.deviceEnd(named)
		if best := nearest[m.exchange]; telling && (best == nil || m.distance(end) < best.distance(ends[best])) {
			nearest[m.exchange], ends[m] = m, end
		}
	}

	c := census{byAddress: map[netip.AddrPort]*device{}}
	for _, m := range messages {
		if nearest[m.exchange] == m {
			m.exchange.device = c.enrol(m, ends[m])
		}
		c.learn(m)
	}
	for _, m := range messages { // what came before the emergency call
		c.learn(m)
	}
	for _, m := range messages {
		c.assign(m)
	}
	return c.all
}

// enrol returns the device at one end of a message, which may be a new one.
func (c *census) enrol(m *message, end netip.AddrPort) *device {
	addresses := []netip.AddrPort{m.addressOf(end)}
	if end == m.Src && m.Method != "" {
		addresses = m.senderAddresses()
	}
	d := c.find(addresses)
	if d == nil {
		d = &device{addresses: map[netip.AddrPort]bool{}, isProxy: !m.isDirect() && (end == m.Src) == (m.Status == 0)}
		c.all = append(c.all, d)
	}
	c.add(d, addresses)
	return d
}

func (c *census) find(addresses []netip.AddrPort) *device {
	for _, address := range addresses {
		if d := c.byAddress[address]; d != nil {
			return d
		}
	}
	return nil
}

func (c *census) add(d *device, addresses []netip.AddrPort) {
	for _, address := range addresses {
		if d.addresses[address] = true; c.byAddress[address] == nil {
			c.byAddress[address] = d
		}
	}
}

// learn takes further addresses from a device's request. Its normal registration may be
// on another bearer than the emergency call, and is then known by the IMEI.
func (c *census) learn(m *message) {
	if m.Method == "" || !m.isDirect() {
		return
	}
	addresses := m.senderAddresses()
	d := c.find(addresses)
	if d == nil && m.Method == "REGISTER" && m.instance() != "" {
		if i := slices.IndexFunc(c.all, func(d *device) bool { return d.instance == m.instance() }); i >= 0 {
			d = c.all[i]
		}
	}
	if d != nil {
		if c.add(d, addresses); m.instance() != "" {
			d.instance = m.instance()
		}
	}
}

func (c *census) assign(m *message) {
	x, src, dst := m.exchange, m.addressOf(m.Src), m.addressOf(m.Dst)
	if d := c.find([]netip.AddrPort{src, dst}); x.device == nil && d != nil && !d.isProxy {
		x.device = d
	}
	if d := x.device; d != nil && (d.addresses[src] || d.addresses[dst]) {
		m.fromDevice = d.addresses[src]
		x.messages, d.messages = append(x.messages, m), append(d.messages, m)
	}
}
