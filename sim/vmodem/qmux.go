package vmodem

import (
	"encoding/binary"
	"maps"
	"slices"
)

// This file frames QMI. It shares no code with the firmware's client, so that a mistake
// in one is not hidden by the other.

const (
	serviceCTL, serviceWDS, serviceDMS, serviceNAS, serviceVoice, serviceWDA = 0x00, 0x01, 0x02, 0x03, 0x09, 0x1A

	maxQMIFrame = 4096
)

var little = binary.LittleEndian

// qmiError is the code in a response's result.
type qmiError uint16

const (
	qmiOK             qmiError = 0
	qmiMalformed      qmiError = 1
	qmiInternal       qmiError = 3
	qmiAborted        qmiError = 4
	qmiNoClientsLeft  qmiError = 5
	qmiBadClient      qmiError = 7
	qmiBadHandle      qmiError = 9
	qmiBadProfile     qmiError = 10
	qmiCallFailed     qmiError = 14
	qmiNoCall         qmiError = 15
	qmiMissingTLV     qmiError = 17
	qmiNoEffect       qmiError = 26
	qmiUnknownMessage qmiError = 71
	qmiLater          qmiError = 0xFFFF // not a code: the response comes later
)

// tlvs holds the values of a message by their types.
type tlvs map[byte][]byte

// number reads the first bytes of a value, or gives -1.
func (t tlvs) number(id byte, offset, size int) int64 {
	if len(t[id]) < offset+size {
		return -1
	}
	var whole [8]byte
	copy(whole[:], t[id][offset:offset+size])
	return int64(little.Uint64(whole[:]))
}

func (t tlvs) octet(id byte, offset int) int { return int(t.number(id, offset, 1)) }

// pack writes numbers of fixed size, and slices of them, one after the other.
func pack(fields ...any) (value []byte) {
	for _, field := range fields {
		value, _ = binary.Append(value, little, field) // only the sizes above are passed
	}
	return value
}

// qmiRequest is a frame from the host.
type qmiRequest struct {
	service, client byte
	transaction, id uint16
	tlvs            tlvs // nil if they run past the frame's end
}

// cutRequest takes the first whole frame from a stream, and skips what is none.
func cutRequest(stream []byte) (r *qmiRequest, rest []byte) {
	for ; len(stream) >= 5; stream = stream[1:] {
		size, header := 1+int(little.Uint16(stream[1:])), 12+bit(stream[4] != serviceCTL)
		if stream[0] != 1 || stream[3] != 0 || size < header || size > maxQMIFrame {
			continue
		}
		if len(stream) < size {
			break
		}
		r = &qmiRequest{service: stream[4], client: stream[5], transaction: uint16(stream[7]), id: little.Uint16(stream[header-4:])}
		if r.service != serviceCTL {
			r.transaction = little.Uint16(stream[7:])
		}
		if int(little.Uint16(stream[header-2:])) == size-header {
			r.tlvs = parseTLVs(stream[header:size])
		}
		return r, stream[size:]
	}
	return nil, stream
}

func parseTLVs(body []byte) tlvs {
	values := tlvs{}
	for len(body) > 0 {
		if len(body) < 3 || len(body) < 3+int(little.Uint16(body[1:])) {
			return nil
		}
		end := 3 + int(little.Uint16(body[1:]))
		values[body[0]], body = slices.Clone(body[3:end]), body[end:]
	}
	return values
}

// frame writes a response to r or, if r has no transaction, an indication.
func (r *qmiRequest) frame(values tlvs) []byte {
	var body []byte
	for _, id := range slices.Sorted(maps.Keys(values)) {
		body = append(body, pack(id, uint16(len(values[id])), values[id])...)
	}
	kind := byte(1 + bit(r.transaction == 0))
	header := pack(2*kind, r.transaction)
	if r.service == serviceCTL {
		header = pack(kind, byte(r.transaction))
	}
	inner := pack(byte(0x80), r.service, r.client, header, r.id, uint16(len(body)), body)
	return pack(byte(1), uint16(2+len(inner)), inner)
}
