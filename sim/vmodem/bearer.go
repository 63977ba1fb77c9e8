package vmodem

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	maxContextID = 15
	// emergencyAPN is the name that the network gives (TS 36.508 4.5A.4.4-1).
	emergencyAPN = "sos"
	bearerMTU    = 1500
	dnsServer    = "192.0.2.53"
)

// Bearer is what the network gives to a packet connection.
type Bearer struct {
	// Addresses holds one address for each IP version on offer. With none, the
	// connection is refused.
	Addresses []netip.Prefix
	// PCSCFs are reported two to an IP version at most, as +CGCONTRDP has room for.
	PCSCFs []netip.Addr
	// Delay is how long the network takes to grant or refuse it.
	Delay time.Duration
}

// BearerChange is what happened to a bearer.
type BearerChange string

// The changes.
const (
	Activated BearerChange = "activated"
	Refused   BearerChange = "refused"
	Released  BearerChange = "released" // by the host
	Lost      BearerChange = "lost"
)

// BearerEvent reports a change to a bearer.
type BearerEvent struct {
	Change    BearerChange
	Emergency bool
	Addresses []netip.Prefix
	// Procedure is set when an emergency bearer is asked for: TS 36.508 "4.5A.4" in
	// normal service, and "4.5A.5" in limited service.
	Procedure string
	// Departure says how the request departed from that procedure, if it did. AT
	// commands show the request type; RRC and NAS are the modem's.
	Departure string
	// NoDataPath marks an activated bearer whose packets do not reach the host.
	NoDataPath bool
}

// pdpContext is what +CGDCONT defines.
type pdpContext struct {
	id              int
	name, kind, apn string
	requestType     int
	discovery       int
	emergency       bool    // by request type, or by APN alone
	granted         *Bearer // nil unless active
}

// SetBearers changes what the network gives from now on.
func (m *Modem) SetBearers(normal, emergency Bearer) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.config.Normal, m.config.Emergency = normal, emergency
}

// LoseBearer has the network take away the emergency bearer, or the normal ones.
func (m *Modem) LoseBearer(emergency bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.dropBearers(Lost, func(c *pdpContext) bool { return c.emergency == emergency })
	m.refresh()
}

func (m *Modem) sortedContexts() []*pdpContext {
	return slices.SortedFunc(maps.Values(m.contexts), func(a, b *pdpContext) int { return a.id - b.id })
}

func (m *Modem) emergencyContext() *pdpContext {
	for _, c := range m.contexts {
		if c.emergency && c.granted != nil {
			return c
		}
	}
	return nil
}

func (m *Modem) dropBearers(change BearerChange, which func(*pdpContext) bool) {
	for _, c := range m.sortedContexts() {
		if c.granted == nil || !which(c) {
			continue
		}
		m.report(BearerEvent{Change: change, Emergency: c.emergency, Addresses: c.granted.Addresses})
		c.granted = nil
		for _, client := range m.qmi.clients {
			if client.context == c {
				m.tellDataEnded(client)
			}
		}
		side := "ME"
		if change == Lost {
			side = "NW"
		}
		m.packetEvent(fmt.Sprintf("%s PDN DEACT %d", side, c.id))
	}
}

func (m *Modem) report(event BearerEvent) {
	if m.config.OnBearer != nil {
		m.config.OnBearer(event)
	}
}

func (m *Modem) packetEvent(text string) {
	if m.settings["+CGEREP"] > 0 {
		m.announce("+CGEV: " + text)
	}
}

func defineContext(m *Modem, c command) result {
	id, kind := c.number(0), strings.ToUpper(c.text(1))
	if old := m.contexts[id]; old != nil && old.granted != nil {
		return notAllowed
	}
	if len(c.args) == 1 {
		delete(m.contexts, id)
		return ok
	}
	context := &pdpContext{id: id, kind: kind, apn: c.text(2), requestType: c.number(7), discovery: c.number(8)}
	if id < 1 || id > maxContextID || !slices.Contains([]string{"IP", "IPV6", "IPV4V6"}, kind) ||
		context.requestType < 0 || context.discovery < 0 {
		return badParameters
	}
	context.emergency = context.requestType == 1 || strings.EqualFold(context.apn, emergencyAPN)
	m.contexts[id] = context
	return ok
}

func readContexts(m *Modem, _ command) result {
	for _, c := range m.sortedContexts() {
		m.say(`+CGDCONT: %d,%q,%q,"",0,0,0,%d,%d`, c.id, c.kind, c.apn, c.requestType, c.discovery)
	}
	return ok
}

func readActive(m *Modem, _ command) result {
	for _, c := range m.sortedContexts() {
		m.say("+CGACT: %d,%d", c.id, bit(c.granted != nil))
	}
	return ok
}

func (m *Modem) offerFor(c *pdpContext) Bearer {
	if c.emergency {
		return m.config.Emergency
	}
	return m.config.Normal
}

func (m *Modem) activationTime(id int) time.Duration {
	if c := m.contexts[id]; c != nil && c.granted == nil && m.air().Packet != "" {
		return m.offerFor(c).Delay
	}
	return 0
}

func activate(m *Modem, c command) result {
	context := m.contexts[c.number(1)]
	if context == nil {
		return badParameters
	}
	defer m.refresh()
	if c.number(0) == 0 {
		m.dropBearers(Released, func(other *pdpContext) bool { return other == context })
		return ok
	}
	if context.granted != nil {
		return ok
	}
	grant, outcome := m.admit(context)
	event := m.judge(context)
	if event.Change = Refused; outcome == ok {
		context.granted = &grant
		event.Change, event.Addresses = Activated, grant.Addresses
		event.NoDataPath = m.habits.NoDataPath || m.config.Ports.QMI != ""
		m.packetEvent(fmt.Sprintf("ME PDN ACT %d", context.id))
	}
	m.report(event)
	return outcome
}

// admit is the network's decision.
func (m *Modem) admit(c *pdpContext) (Bearer, result) {
	const byDHCP = 2
	grant := m.offerFor(c)
	grant.Addresses = slices.DeleteFunc(slices.Clone(grant.Addresses), func(address netip.Prefix) bool {
		return (c.kind == "IP" && address.Addr().Is6()) || (c.kind == "IPV6" && address.Addr().Is4())
	})
	if c.discovery == byDHCP {
		grant.PCSCFs = nil
	}
	switch {
	case m.air().Packet == "":
		return grant, noNetwork
	case !m.normalService() && c.requestType != 1:
		return grant, emergencyOnly
	case c.emergency && !m.air().EMS:
		return grant, notSubscribed
	case len(grant.Addresses) == 0, c.emergency && m.emergencyContext() != nil && m.emergencyContext() != c:
		return grant, packetError
	}
	return grant, ok
}

func (m *Modem) judge(c *pdpContext) BearerEvent {
	if !c.emergency {
		return BearerEvent{}
	}
	event, step := BearerEvent{Emergency: true, Procedure: "4.5A.4"}, 9
	if !m.normalService() {
		event.Procedure, step = "4.5A.5", 4
	}
	if c.requestType != 1 {
		event.Departure = fmt.Sprintf("step %d: the request type is %d, not 1 (emergency)", step, c.requestType)
	}
	return event
}

func readParameters(m *Modem, c command) result {
	for _, context := range m.sortedContexts() {
		if context.granted == nil || (c.form == set && context.id != c.number(0)) {
			continue
		}
		apn := context.apn
		if context.emergency {
			apn = emergencyAPN
		}
		head := fmt.Sprintf("+CGCONTRDP: %d,%d,%q", context.id, context.id+4, apn)
		var addresses []netip.Prefix
		for _, address := range context.granted.Addresses {
			addresses = append(addresses, m.asReported(address))
		}
		if len(addresses) == 2 && m.habits.OneLineDualStack {
			pcscfs := append(dottedAll(context.granted.PCSCFs), "", "")
			m.say("%s,%s,%s,,%s,%s,%s,%s", head, addresses[0].Addr(), addresses[1].Addr(), dnsServer, dnsServer, pcscfs[0], pcscfs[1])
			continue
		}
		for _, address := range addresses {
			pcscfs := append(dottedAll(context.granted.pcscfsFor(address.Addr())), "", "")
			mask := net.CIDRMask(address.Bits(), address.Addr().BitLen())
			m.say(`%s,%q,"","","",%q,%q,1,0,%d`, head, dotted(append(address.Addr().AsSlice(), mask...)), pcscfs[0], pcscfs[1], bearerMTU)
		}
	}
	return ok
}

// asReported is what the modem tells the host of an address.
func (m *Modem) asReported(address netip.Prefix) netip.Prefix {
	if !address.Addr().Is6() || !m.habits.StandInPrefix.IsValid() {
		return address
	}
	joined, own := m.habits.StandInPrefix.As16(), address.Addr().As16()
	copy(joined[8:], own[8:])
	return netip.PrefixFrom(netip.AddrFrom16(joined), address.Bits())
}

// pcscfsFor returns the P-CSCFs of an address's IP version.
func (b *Bearer) pcscfsFor(address netip.Addr) []netip.Addr {
	return slices.DeleteFunc(slices.Clone(b.PCSCFs), func(pcscf netip.Addr) bool { return pcscf.Is4() != address.Is4() })
}

func dottedAll(addresses []netip.Addr) (texts []string) {
	for _, address := range addresses {
		texts = append(texts, dotted(address.AsSlice()))
	}
	return texts
}

// dotted writes bytes in decimal, as TS 27.007 does for IPv6 too.
func dotted(bytes []byte) string {
	parts := make([]string, len(bytes))
	for i, b := range bytes {
		parts[i] = strconv.Itoa(int(b))
	}
	return strings.Join(parts, ".")
}
