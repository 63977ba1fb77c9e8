package imscore

import (
	"bytes"
	"crypto/subtle"
	"encoding/binary"
	"net/netip"
)

const (
	stunHeader  = 20
	stunRequest = "\x00\x01"
	stunCookie  = "\x21\x12\xa4\x42"
)

// answerKeepAlive answers either kind of RFC 5626 3.5, and reports whether data was one.
func (c *Core) answerKeepAlive(f flow, data []byte) bool {
	switch {
	case len(data) >= stunHeader && string(data[:2]) == stunRequest && string(data[4:8]) == stunCookie:
		c.write(f, bindingResponse(data[4:stunHeader], f.remote))
	case len(bytes.TrimSpace(data)) > 0:
		return false
	case f.tcp != nil:
		c.write(f, []byte("\r\n"))
	}
	c.emit(Event{Kind: KeepAlive, Packet: f.packet(true, data)})
	return true
}

// bindingResponse tells the device its address (RFC 5389 15.2). The id is the
// request's cookie and transaction.
func bindingResponse(id []byte, device netip.AddrPort) []byte {
	addr, family := device.Addr().AsSlice(), byte(1)
	if device.Addr().Is6() {
		family = 2
	}
	subtle.XORBytes(addr, addr, id)
	size := byte(4 + len(addr))

	response := append([]byte{0x01, 0x01, 0, 4 + size}, id...)
	response = append(response, 0x00, 0x20, 0, size, 0, family)
	response = binary.BigEndian.AppendUint16(response, device.Port()^binary.BigEndian.Uint16(id))
	return append(response, addr...)
}
