package capture

import "github.com/gopacket/gopacket/layers"

// esp reads a packet with null encryption. Nothing in ESP says that it is one, nor how
// long its integrity check is, so the trailer and the inner header are tried for sense
// as in RFC 5879.
func (d *dissector) esp(p Packet) {
	const header, gmacIV = 8, 8
	for _, iv := range [...]int{0, gmacIV} {
		for _, icv := range [...]int{12, 16, 24, 32, 0} {
			if p.Cut || len(p.Data) < header+iv+icv {
				continue
			}
			if inner, protocol, ok := openESP(p.Data[header+iv : len(p.Data)-icv]); ok {
				p.Data, p.Protected = inner, true
				d.payload(p, protocol)
				return
			}
		}
	}
	d.sink.Blind(ESP, p.after(len(p.Data)))
}

// openESP takes the padding, its length and the next header off the end (RFC 4303 2.4).
func openESP(body []byte) (inner []byte, protocol layers.IPProtocol, ok bool) {
	const trailer, leastInner = 2, 8
	if len(body) < leastInner+trailer {
		return nil, 0, false
	}
	padding, protocol := int(body[len(body)-2]), layers.IPProtocol(body[len(body)-1])
	size := len(body) - trailer - padding
	if size < leastInner {
		return nil, 0, false
	}
	for i, b := range body[size : size+padding] {
		if int(b) != i+1 {
			return nil, 0, false
		}
	}
	inner = body[:size]
	switch protocol {
	case layers.IPProtocolUDP:
		ok = int(wire.Uint16(inner[4:])) == size
	case layers.IPProtocolTCP:
		ok = size >= 20 && inner[12]&0x0F == 0 && inner[12]>>4 >= 5 && 4*int(inner[12]>>4) <= size && wire.Uint16(inner[18:]) == 0
	case layers.IPProtocolIPv4:
		ok = inner[0]>>4 == 4 && int(wire.Uint16(inner[2:])) == size
	case layers.IPProtocolIPv6:
		ok = inner[0]>>4 == 6 && int(wire.Uint16(inner[4:]))+40 == size
	}
	return inner, protocol, ok
}
