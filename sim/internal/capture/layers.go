package capture

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket/layers"
)

var wire = binary.BigEndian

const (
	// maxDepth bounds tunnels within tunnels. A phone's IPsec inside GTP-U needs three.
	maxDepth = 8

	gtpPort, natTraversalPort, sipTLSPort = 2152, 4500, 5061
)

// dissector takes the headers off a frame, one by one. The Packet that it passes
// along has in Data what is left.
type dissector struct {
	sink      Sink
	depth     int
	fragments fragments
	streams   streams
}

func newDissector(sink Sink) *dissector {
	return &dissector{sink: sink, streams: streams{sink: sink, open: map[flow]*stream{}}}
}

func (d *dissector) finish(end time.Time) {
	d.dropFragments(func(*datagram) bool { return true })
	d.streams.finish(end)
}

// after returns the packet without a header, or with no data if it is shorter.
func (p Packet) after(header int) Packet {
	p.Data = p.Data[min(header, len(p.Data)):]
	return p
}

// upTo drops the padding beyond a stated length, or notes that the capture has less.
func (p Packet) upTo(length int) Packet {
	p.Cut = p.Cut || length > len(p.Data)
	p.Data = p.Data[:min(length, len(p.Data))]
	return p
}

func (p Packet) between(src, dst []byte) Packet {
	from, _ := netip.AddrFromSlice(src)
	to, _ := netip.AddrFromSlice(dst)
	p.Src, p.Dst = netip.AddrPortFrom(from, 0), netip.AddrPortFrom(to, 0)
	return p
}

// withPorts reads the first four bytes of UDP or TCP.
func (p Packet) withPorts(transport string) Packet {
	p.Transport = transport
	p.Src, p.Dst = netip.AddrPortFrom(p.Src.Addr(), wire.Uint16(p.Data)), netip.AddrPortFrom(p.Dst.Addr(), wire.Uint16(p.Data[2:]))
	return p
}

// frame reports whether it knows the link.
func (d *dissector) frame(p Packet, link layers.LinkType) bool {
	const oldRaw, openBSDRaw = 12, 14
	d.depth = 0
	switch link {
	case layers.LinkTypeEthernet:
		d.typed(p, 12, 14)
	case layers.LinkTypeLinuxSLL:
		d.typed(p, 14, 16)
	case layers.LinkTypeLinuxSLL2:
		d.typed(p, 0, 20)
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		d.ip(p.after(4))
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, oldRaw, openBSDRaw:
		d.ip(p)
	default:
		return false
	}
	return true
}

// typed reads a header that has an EtherType at an offset, and any VLAN tags after it.
func (d *dissector) typed(p Packet, typeAt, header int) {
	const oldQinQ = 0x9100
	for ; len(p.Data) >= header; typeAt, header = 2, 4 {
		kind := layers.EthernetType(wire.Uint16(p.Data[typeAt:]))
		switch p = p.after(header); kind {
		case layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ, oldQinQ:
			continue
		case layers.EthernetTypeIPv4, layers.EthernetTypeIPv6:
			d.ip(p)
		}
		return
	}
}

func (d *dissector) ip(p Packet) {
	const ipv4Header, ipv6Header, moreFragments, offsetBits = 20, 40, 0x2000, 0x1FFF
	switch h := p.Data; {
	case len(h) >= ipv4Header && h[0]>>4 == 4:
		if length := int(wire.Uint16(h[2:])); length != 0 { // 0 where the network card cuts segments
			p = p.upTo(length)
		}
		p = p.between(h[12:16], h[16:20]).after(4 * int(h[0]&0x0F))
		protocol, flags := layers.IPProtocol(h[9]), wire.Uint16(h[6:])
		d.fragment(p, protocol, uint32(wire.Uint16(h[4:])), 8*int(flags&offsetBits), flags&moreFragments != 0)
	case len(h) >= ipv6Header && h[0]>>4 == 6:
		if length := int(wire.Uint16(h[4:])); length != 0 {
			p = p.upTo(ipv6Header + length)
		}
		d.payload(p.between(h[8:24], h[24:40]).after(ipv6Header), layers.IPProtocol(h[6]))
	}
}

// payload reads what an IP packet carries.
func (d *dissector) payload(p Packet, protocol layers.IPProtocol) {
	const leastHeader = 8
	h := p.Data
	if d.depth++; d.depth > 2*maxDepth || len(h) < leastHeader {
		return
	}
	switch next := layers.IPProtocol(h[0]); protocol {
	case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
		d.payload(p.after(8+8*int(h[1])), next)
	case layers.IPProtocolAH:
		d.payload(p.after(8+4*int(h[1])), next)
	case layers.IPProtocolIPv6Fragment:
		d.fragment(p.after(8), next, wire.Uint32(h[4:]), int(wire.Uint16(h[2:])&^7), h[3]&1 != 0)
	case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
		d.ip(p)
	case layers.IPProtocolESP:
		d.esp(p)
	case layers.IPProtocolUDP:
		d.udp(p)
	case layers.IPProtocolTCP:
		d.tcp(p)
	}
}

func (p Packet) usesPort(port uint16) bool { return p.Src.Port() == port || p.Dst.Port() == port }

func (d *dissector) udp(p Packet) {
	const header = 8
	if length := int(wire.Uint16(p.Data[4:])); length >= header {
		p = p.upTo(length)
	}
	switch p = p.withPorts("UDP").after(header); {
	case startsSIP(p.Data) && len(p.Data) >= len("SIP/2.0"):
		d.sink.SIP(p)
	case p.usesPort(gtpPort) && isGTP(p.Data):
		d.ip(p.after(gtpHeader(p.Data)))
	case p.usesPort(natTraversalPort) && len(p.Data) > header && wire.Uint32(p.Data) != 0: // zeros mark IKE (RFC 3948)
		d.payload(p, layers.IPProtocolESP)
	default:
		d.sink.Datagram(p)
	}
}

// isGTP holds for a G-PDU of version 1, which carries a user's packet (TS 29.281 5.1).
func isGTP(h []byte) bool { return len(h) > 12 && h[0]&0xF0 == 0x30 && h[1] == 0xFF }

func gtpHeader(h []byte) int {
	const hasOptions, hasExtension = 0x07, 0x04
	if h[0]&hasOptions == 0 {
		return 8
	}
	length := 12
	// Each extension gives its length first, and the kind of the next last.
	for h[0]&hasExtension != 0 && length < len(h) && h[length-1] != 0 && h[length] != 0 {
		length += 4 * int(h[length])
	}
	return length
}

func (d *dissector) tcp(p Packet) {
	const leastHeader, tlsData = 20, 0x17
	h := p.Data
	if len(h) < leastHeader {
		return
	}
	p = p.withPorts("TCP").after(4 * int(h[12]>>4))
	if p.usesPort(sipTLSPort) && len(p.Data) > 2 && p.Data[0] == tlsData && p.Data[1] == 3 {
		d.sink.Blind(TLS, p.after(len(p.Data)))
		return
	}
	d.streams.take(segment{Packet: p, seq: wire.Uint32(h[4:]), ack: wire.Uint32(h[8:]), flags: h[13]})
}
