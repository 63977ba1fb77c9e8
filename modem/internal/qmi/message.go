// Package qmi speaks Qualcomm's QMI on a control device: its frames, its requests and
// responses, and the few messages that bearers and a marked call need.
package qmi

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// Service is one of a module's QMI services.
type Service uint8

// The services in use.
const (
	CTL   Service = 0x00
	WDS   Service = 0x01
	DMS   Service = 0x02
	NAS   Service = 0x03
	Voice Service = 0x09
	WDA   Service = 0x1A
)

// Kind tells a request, a response and an indication apart. These are CTL's values;
// the other services double them.
type Kind uint8

// The kinds of message.
const (
	Request Kind = iota
	Response
	Indication
)

// MaxFrame is the size of the longest frame, which is what the kernel's driver passes.
const MaxFrame = 4096

const (
	marker     = 0x01
	fromModule = 0x80
	// The sizes of the headers before the TLVs. CTL's transaction has one byte.
	ctlHeader, serviceHeader = 12, 13
	tlvHeader                = 3
	resultTLV                = 0x02
)

var le = binary.LittleEndian

// ErrMalformed is matched by the error of a frame or a value that cannot be read.
var ErrMalformed = errors.New("malformed QMI message")

// Message is the content of one QMUX frame.
type Message struct {
	Service     Service
	Client      uint8
	Kind        Kind
	Transaction uint16
	ID          uint16
	TLVs        []TLV
}

// TLV is one value of a message.
type TLV struct {
	Type  uint8
	Value []byte
}

func u8(t uint8, values ...uint8) TLV { return TLV{t, values} }

func u32(t uint8, values ...uint32) TLV {
	tlv := TLV{Type: t}
	for _, value := range values {
		tlv.Value = le.AppendUint32(tlv.Value, value)
	}
	return tlv
}

// Marshal returns the frame.
func (m Message) Marshal() []byte {
	var tlvs []byte
	for _, tlv := range m.TLVs {
		tlvs = append(le.AppendUint16(append(tlvs, tlv.Type), uint16(len(tlv.Value))), tlv.Value...)
	}
	frame := []byte{marker, 0, 0, 0, byte(m.Service), m.Client}
	if m.Kind != Request {
		frame[3] = fromModule
	}
	if m.Service == CTL {
		frame = append(frame, byte(m.Kind), byte(m.Transaction))
	} else {
		frame = le.AppendUint16(append(frame, 2*byte(m.Kind)), m.Transaction)
	}
	frame = append(le.AppendUint16(le.AppendUint16(frame, m.ID), uint16(len(tlvs))), tlvs...)
	le.PutUint16(frame[1:], uint16(len(frame)-1))
	return frame
}

// frameSize reads the header at the start of data. It gives 0 if more is needed to
// tell, and an error if the two lengths in it disagree.
func frameSize(data []byte) (size, header int, err error) {
	if len(data) > 0 && data[0] != marker {
		return 0, 0, ErrMalformed
	}
	if header = serviceHeader; len(data) > 4 && Service(data[4]) == CTL {
		header = ctlHeader
	}
	if len(data) < header {
		return 0, header, nil
	}
	if size = 1 + int(le.Uint16(data[1:])); size > MaxFrame || size != header+int(le.Uint16(data[header-2:])) {
		return 0, 0, ErrMalformed
	}
	return size, header, nil
}

// Unmarshal reads one whole frame.
func Unmarshal(frame []byte) (Message, error) {
	size, header, err := frameSize(frame)
	if err != nil || size == 0 || size != len(frame) {
		return Message{}, fmt.Errorf("%w: its header does not fit its %d bytes", ErrMalformed, len(frame))
	}
	m := Message{Service: Service(frame[4]), Client: frame[5], ID: le.Uint16(frame[header-4:])}
	if m.Service == CTL {
		m.Kind, m.Transaction = Kind(frame[6]&3), uint16(frame[7])
	} else {
		m.Kind, m.Transaction = Kind(frame[6]>>1&3), le.Uint16(frame[7:])
	}
	for rest := slices.Clone(frame[header:]); len(rest) > 0; {
		if len(rest) < tlvHeader || len(rest) < tlvHeader+int(le.Uint16(rest[1:])) {
			return Message{}, fmt.Errorf("%w: TLV %#02x runs past the end", ErrMalformed, rest[0])
		}
		end := tlvHeader + int(le.Uint16(rest[1:]))
		m.TLVs, rest = append(m.TLVs, TLV{rest[0], rest[tlvHeader:end]}), rest[end:]
	}
	return m, nil
}

// splitter cuts a stream into messages. It skips what is no frame, and holds less than
// MaxFrame between calls.
type splitter struct{ pending []byte }

func (s *splitter) feed(data []byte) (messages []Message) {
	rest := append(s.pending, data...)
	for {
		size, _, err := frameSize(rest)
		if err != nil {
			rest = rest[1:]
			continue
		}
		if size == 0 || size > len(rest) {
			break
		}
		if m, err := Unmarshal(rest[:size]); err == nil {
			messages = append(messages, m)
		}
		rest = rest[size:]
	}
	s.pending = append(s.pending[:0], rest...)
	return messages
}

// value reads the fields of a TLV in order. Past the end it gives zeros, and ok turns false.
type value struct {
	rest []byte
	ok   bool
}

// read finds a TLV. If it is missing, ok is false from the start.
func (m Message) read(t uint8) *value {
	for _, tlv := range m.TLVs {
		if tlv.Type == t {
			return &value{tlv.Value, true}
		}
	}
	return &value{}
}

func (v *value) bytes(n int) []byte {
	if len(v.rest) < n {
		v.rest, v.ok = nil, false
		return make([]byte, n)
	}
	field := v.rest[:n]
	v.rest = v.rest[n:]
	return field
}

func (v *value) u8() uint8   { return v.bytes(1)[0] }
func (v *value) u16() uint16 { return le.Uint16(v.bytes(2)) }
func (v *value) u32() uint32 { return le.Uint32(v.bytes(4)) }

// address reads IPv4 as a little-endian number, and IPv6 in network order.
func (v *value) address(family Family) netip.Addr {
	if family == IPv6 {
		return netip.AddrFrom16([16]byte(v.bytes(16)))
	}
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, v.u32())))
}

// list reads a count and so many items, and leaves out one that is cut short.
func list[T any](v *value, item func() T) (items []T) {
	for range v.u8() {
		if next := item(); v.ok {
			items = append(items, next)
		}
	}
	return items
}

// Error is the error code of a response.
type Error uint16

// The errors that are acted on.
const (
	ErrBadClient  Error = 7
	ErrCallFailed Error = 14
	ErrNoEffect   Error = 26
)

func (e Error) Error() string { return fmt.Sprintf("QMI error %d", uint16(e)) }

func (m Message) result() error {
	v := m.read(resultTLV)
	switch failed, code := v.u16(), v.u16(); {
	case !v.ok:
		return fmt.Errorf("%w: a response has no result", ErrMalformed)
	case failed != 0:
		return Error(code)
	}
	return nil
}
