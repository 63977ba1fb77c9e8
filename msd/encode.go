package msd

import (
	"math"
	"math/bits"

	"github.com/ecall/ecall/asn1per"
)

// MarshalBinary returns the encoded message.
func (m Message) MarshalBinary() ([]byte, error) { return m.AppendBinary(nil) }

// AppendBinary appends the encoded message to dst, and allocates nothing if dst
// has room for it: [MaxSize] is always enough. On an error dst is left as it was.
func (m Message) AppendBinary(dst []byte) ([]byte, error) {
	version := m.version()
	if version != 2 && version != 3 {
		return dst, errVersion(version, "2 and 3 can be encoded")
	}
	if err := m.check(); err != nil {
		return dst, err
	}

	var header [3]byte
	var body [MaxSize]byte
	h, b := asn1per.NewWriter(header[:]), asn1per.NewWriter(body[:])
	m.encode(&b)
	h.Bits(uint64(version), 8)
	h.Length(b.Len())

	if size := h.Len() + b.Len(); size > MaxSize {
		return dst, errSize(additionalField, size, MaxSize)
	}
	if err := b.Err(); err != nil {
		return dst, err
	}
	return append(append(dst, header[:h.Len()]...), body[:b.Len()]...), nil
}

// encode writes MSDMessage. The fields that are not named cannot fail, or have
// been checked.
func (m *Message) encode(w *asn1per.Writer) {
	const extended = false
	loc, hasAdditional := &m.Location, m.Additional.present
	hasN1, hasN2 := true, true
	if m.version() == 3 {
		w.Bits(pack(extended, hasAdditional, extended, m.Occupants.Present), 4)
	} else {
		hasN1, hasN2 = loc.N1.Present, loc.N2.Present
		w.Bits(pack(extended, hasAdditional, extended, hasN1, hasN2, m.Occupants.Present), 6)
	}

	w.Bits(uint64(m.Identifier), 8)
	w.Bits(pack(m.Automatic, m.Test, loc.Trusted), 3)
	w.Enum(int(m.VehicleType-M1), int(lastVehicleType(m.version())))
	w.Bits(m.VIN.head, vinHead*vinCharBits)
	w.Bits(m.VIN.tail, vinTail*vinCharBits)

	// The flags default to false, so only those that are true are sent.
	present := m.Propulsion & allStores
	w.Bits(uint64(present), 1+storeCount) // the extension bit leads, and is 0
	w.Bits(math.MaxUint64, bits.OnesCount8(uint8(present)))

	w.Bits(uint64(m.Timestamp), 32)
	w.Int(int64(loc.Latitude), math.MinInt32, math.MaxInt32)
	w.Int(int64(loc.Longitude), math.MinInt32, math.MaxInt32)
	w.Bits(uint64(loc.Direction), 8)
	if hasN1 {
		encodeDelta(w, "recentVehicleLocationN1", loc.N1)
	}
	if hasN2 {
		encodeDelta(w, "recentVehicleLocationN2", loc.N2)
	}
	if m.Occupants.Present {
		w.Bits(uint64(m.Occupants.Value), 8)
	}
	if hasAdditional {
		w.OctetString(m.Additional.oid())
		w.OctetString(m.Additional.data())
	}
}

func encodeDelta(w *asn1per.Writer, field string, delta Optional[Delta]) {
	if !delta.Present {
		delta.Value = Delta{}
	}
	w.Field(field)
	w.Int(int64(delta.Value.Latitude), MinDelta, MaxDelta)
	w.Int(int64(delta.Value.Longitude), MinDelta, MaxDelta)
}

// pack returns flags as bits, the first the highest.
func pack(flags ...bool) (packed uint64) {
	for _, flag := range flags {
		packed <<= 1
		if flag {
			packed |= 1
		}
	}
	return packed
}
