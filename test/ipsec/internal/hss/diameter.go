package hss

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	headerSize  = 20
	maxMessage  = 1 << 16
	requestFlag = 0x80

	vendorFlag, mandatoryFlag = 0x80, 0x40
	vendor3GPP                = 10415
	first3GPPCode             = 600 // of the AVPs used here, those from it on are 3GPP's
)

// message is a Diameter message (RFC 6733 3).
type message struct {
	header [headerSize]byte
	avps   []byte
}

func readMessage(r io.Reader) (m message, err error) {
	if _, err := io.ReadFull(r, m.header[:]); err != nil {
		return m, err
	}
	size := uint24(m.header[1:])
	if size < headerSize || size > maxMessage {
		return m, errors.New("a Diameter message of an impossible length")
	}
	m.avps = make([]byte, size-headerSize)
	_, err = io.ReadFull(r, m.avps)
	return m, err
}

func uint24(b []byte) int { return int(b[0])<<16 | int(b[1])<<8 | int(b[2]) }

func (m message) command() int { return uint24(m.header[5:]) }

// answer returns the answer to m, with these AVPs.
func (m message) answer(avps ...[]byte) []byte {
	data := slices.Concat(m.header[:], slices.Concat(avps...))
	binary.BigEndian.PutUint32(data, 1<<24|uint32(len(data)))
	data[4] &^= requestFlag
	return data
}

// find returns the data of the first AVP with a code, or nil.
func find(avps []byte, code uint32) []byte {
	for len(avps) >= 8 {
		start, size := 8, uint24(avps[5:])
		if avps[4]&vendorFlag != 0 {
			start += 4
		}
		if size < start || size > len(avps) {
			break
		}
		if binary.BigEndian.Uint32(avps) == code {
			return avps[start:size]
		}
		avps = avps[min((size+3)&^3, len(avps)):]
	}
	return nil
}

// avp makes an AVP of its data or, if it is grouped, of other AVPs (RFC 6733 4.1).
func avp(code uint32, parts ...[]byte) []byte {
	flags, data := uint32(mandatoryFlag), slices.Concat(parts...)
	if code >= first3GPPCode {
		flags, data = flags|vendorFlag, append(number(vendor3GPP), data...)
	}
	return slices.Concat(number(code), number(flags<<24|uint32(8+len(data))), data, make([]byte, -len(data)&3))
}

func number(n uint32) []byte { return binary.BigEndian.AppendUint32(nil, n) }
