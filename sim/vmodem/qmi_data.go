package vmodem

import (
	"net"
	"net/netip"
	"slices"
	"strings"
)

// This file is QMI's data service. A profile is the context of the same number.

// dataCall is a WDS client's bearer, of one IP version.
type dataCall struct {
	ipv6     bool
	mux      int
	starting *qmiRequest // nil unless a Start is waiting for the network
	context  *pdpContext // nil unless it is up
	address  netip.Prefix
	pcscfs   []netip.Addr
}

func (c *qmiClient) handle() uint32 { return 0x1000 + uint32(c.id) }

func listProfiles(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	list := []byte{byte(len(m.contexts))}
	for _, c := range m.sortedContexts() {
		list = pack(list, []byte{0, byte(c.id), byte(len(c.name))}, []byte(c.name))
	}
	return tlvs{0x01: list}, qmiOK
}

var profileTypes = []string{"IP", "PPP", "IPV6", "IPV4V6"}

func readProfile(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	c := m.contexts[r.tlvs.octet(0x01, 1)]
	if c == nil {
		return nil, qmiBadProfile
	}
	return tlvs{
		0x10: []byte(c.name), 0x11: {byte(slices.Index(profileTypes, c.kind))}, 0x14: []byte(c.apn),
		0x1F: {byte(bit(c.discovery == 1))}, 0x2F: {0}, 0x36: {byte(bit(c.requestType == 1))},
	}, qmiOK
}

func createProfile(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	for id := 1; id <= maxContextID; id++ {
		if m.contexts[id] == nil {
			m.contexts[id] = &pdpContext{id: id, kind: "IP"}
			m.contexts[id].change(r.tlvs)
			return tlvs{0x01: {0, byte(id)}}, qmiOK
		}
	}
	return nil, qmiInternal
}

func modifyProfile(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	c := m.contexts[r.tlvs.octet(0x01, 1)]
	if c == nil {
		return nil, qmiBadProfile
	}
	c.change(r.tlvs)
	return nil, qmiOK
}

func (c *pdpContext) change(values tlvs) {
	for id, value := range values {
		switch n := values.octet(id, 0); {
		case id == 0x10:
			c.name = string(value[:min(len(value), 32)])
		case id == 0x11 && n >= 0 && n < len(profileTypes):
			c.kind = profileTypes[n]
		case id == 0x14:
			c.apn = string(value[:min(len(value), 100)])
		case id == 0x1F:
			c.discovery = bit(n == 1)
		case id == 0x36:
			c.requestType = bit(n == 1)
		}
	}
	c.emergency = c.requestType == 1 || strings.EqualFold(c.apn, emergencyAPN)
}

func bindMux(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	if !m.qmi.qmap || r.tlvs.octet(0x11, 0) < 1 {
		return nil, qmiInternal
	}
	c.mux = r.tlvs.octet(0x11, 0)
	return nil, qmiOK
}

func setFamily(_ *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	c.ipv6 = r.tlvs.octet(0x01, 0) == 6
	return nil, qmiOK
}

// refusal holds the reasons of a Start that has failed.
func refusal(kind, reason uint16) tlvs { return tlvs{0x10: pack(uint16(1)), 0x11: pack(kind, reason)} }

func startData(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	context := m.contexts[r.tlvs.octet(0x31, 0)]
	switch {
	case c.context != nil:
		return nil, qmiNoEffect
	case c.starting != nil:
		return refusal(2, 237), qmiCallFailed
	case context == nil:
		return nil, qmiBadProfile
	}
	if family := r.tlvs.octet(0x19, 0); family > 0 {
		c.ipv6 = family == 6
	}
	c.starting = r
	m.after(m.activationTime(context.id), func() {
		if c.starting == r {
			c.starting = nil
			values, code := m.grantData(c, context)
			m.respond(r, values, code)
			m.refresh()
		}
	})
	return nil, qmiLater
}

func (m *Modem) grantData(c *qmiClient, context *pdpContext) (tlvs, qmiError) {
	const network, internal = 6, 2
	if slices.ContainsFunc(m.qmi.clients, func(o *qmiClient) bool { return o.context != nil && o.context != context && o.mux == c.mux }) {
		return refusal(internal, 241), qmiCallFailed // the interface is in use
	}
	grant, outcome := m.admit(context)
	event := m.judge(context)
	if outcome != ok {
		event.Change = Refused
		m.report(event)
		return refusal(network, 33), qmiCallFailed
	}
	i := slices.IndexFunc(grant.Addresses, func(a netip.Prefix) bool { return a.Addr().Is6() == c.ipv6 })
	if i < 0 {
		return refusal(network, uint16(51-bit(c.ipv6))), qmiCallFailed // only the other version is allowed
	}
	if c.context, c.address, c.pcscfs = context, grant.Addresses[i], nil; context.discovery == 1 {
		c.pcscfs = grant.pcscfsFor(c.address.Addr())
	}
	if context.granted == nil {
		context.granted = &Bearer{PCSCFs: grant.PCSCFs}
	}
	context.granted.Addresses = append(context.granted.Addresses, c.address)
	event.Change, event.Addresses = Activated, []netip.Prefix{c.address}
	event.NoDataPath = !m.qmi.rawIP || m.qmi.qmap && c.mux == 0
	m.report(event)
	return tlvs{0x01: pack(c.handle())}, qmiOK
}

func abortStart(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	if c.starting == nil || int64(c.starting.transaction) != r.tlvs.number(0x01, 0, 2) {
		return nil, qmiNoEffect
	}
	m.respond(c.starting, nil, qmiAborted)
	c.starting = nil
	return nil, qmiOK
}

func stopData(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	switch handle := r.tlvs.number(0x01, 0, 4); {
	case c.context == nil:
		return nil, qmiNoEffect
	case handle != int64(c.handle()) && handle != 0xFFFFFFFF:
		return nil, qmiBadHandle
	}
	m.endData(c, Released)
	return nil, qmiOK
}

// endData ends one client's share of a bearer.
func (m *Modem) endData(c *qmiClient, change BearerChange) {
	context := c.context
	if c.starting = nil; context == nil {
		return
	}
	m.tellDataEnded(c)
	m.report(BearerEvent{Change: change, Emergency: context.emergency, Addresses: []netip.Prefix{c.address}})
	left := slices.DeleteFunc(slices.Clone(context.granted.Addresses), func(a netip.Prefix) bool { return a == c.address })
	if context.granted.Addresses = left; !slices.ContainsFunc(m.qmi.clients, func(o *qmiClient) bool { return o.context == context }) {
		context.granted = nil
	}
	m.refresh()
}

func (m *Modem) tellDataEnded(c *qmiClient) {
	c.context = nil
	m.indicate(c, 0x22, tlvs{0x01: {1, 0}, 0x11: pack(uint16(6), uint16(36)), 0x12: {byte(4 + 2*bit(c.ipv6))}})
}

func dataStatus(_ *Modem, c *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	return tlvs{0x01: {byte(1 + bit(c.context != nil))}}, qmiOK
}

// wire writes an address: IPv4 as a little-endian number.
func wire(address []byte) []byte {
	if len(address) == net.IPv4len {
		slices.Reverse(address)
	}
	return address
}

// dataSettings gives the P-CSCFs only to a host that asks for them, here and in the profile.
func dataSettings(m *Modem, c *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	const wantsPCSCFs = 1 << 11
	if c.context == nil {
		return nil, qmiNoCall
	}
	values := tlvs{0x14: []byte(c.context.apn), 0x1F: {0, byte(c.context.id)}, 0x29: pack(uint32(bearerMTU)), 0x2B: {byte(4 + 2*bit(c.ipv6))}}
	own, pcscfType := wire(m.asReported(c.address).Addr().AsSlice()), byte(0x23)
	if c.ipv6 {
		values[0x25], pcscfType = append(own, byte(c.address.Bits())), 0x2E
	} else {
		values[0x1E], values[0x21] = own, wire(net.CIDRMask(c.address.Bits(), 32))
	}
	if mask := r.tlvs.number(0x10, 0, 4); mask > 0 && mask&wantsPCSCFs != 0 && len(c.pcscfs) > 0 {
		values[pcscfType] = []byte{byte(len(c.pcscfs))}
		for _, pcscf := range c.pcscfs {
			values[pcscfType] = append(values[pcscfType], wire(pcscf.AsSlice())...)
		}
	}
	return values, qmiOK
}
