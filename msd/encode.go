package msd

import (
	"math"
	"math/bits"

	"github.com/ecall/ecall/asn1per"
)

// maxHeader is the size of a version and a long length.
const maxHeader = 3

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

	// The body comes first, as the header holds its length.
	var buf [maxHeader + MaxSize]byte
	w := asn1per.NewWriter(buf[maxHeader:])
	m.encode(&w)
	start, end := putHeader(buf[:maxHeader], version, w.Len()), maxHeader+w.Len()
	if end-start > MaxSize {
		return dst, errSize(additionalField, end-start, MaxSize)
	}
	if err := w.Err(); err != nil {
		return dst, err
	}
	return append(dst, buf[start:end]...), nil
}

// putHeader writes the version and the body's length at the end of header, and
// returns where they start.
func putHeader(header []byte, version uint8, length int) (start int) {
	if length < 0x80 {
		header[1], header[2] = version, byte(length)
		return 1
	}
	header[0], header[1], header[2] = version, 0x80|byte(length>>8), byte(length)
	return 0
}

// encode writes MSDMessage, which has passed its check.
func (m *Message) encode(w *asn1per.Writer) {
	const extended = false
	loc, hasAdditional := &m.Location, m.Additional.present
	hasN1, hasN2, typeBits := true, true, 5
	head := run{}.flag(extended).flag(hasAdditional).flag(extended)
	if m.version() == 2 {
		hasN1, hasN2, typeBits = loc.N1.Present, loc.N2.Present, 4
		head = head.flag(hasN1).flag(hasN2)
	}
	head.flag(m.Occupants.Present).
		bits(uint64(m.Identifier), 8).
		flag(m.Automatic).flag(m.Test).flag(loc.Trusted).
		flag(extended).bits(uint64(m.VehicleType-M1), typeBits).write(w)

	w.Bits(m.VIN.head, vinHead*vinCharBits)
	w.Bits(m.VIN.tail, vinTail*vinCharBits)

	// The storage flags default to false, so only those that are true are sent.
	stores := uint8(m.Propulsion & allStores)
	count := bits.OnesCount8(stores)
	run{}.flag(extended).bits(uint64(stores), storeCount).bits(1<<count-1, count).
		bits(uint64(m.Timestamp), 32).write(w)

	run{}.coordinate(loc.Latitude).write(w)
	run{}.coordinate(loc.Longitude).bits(uint64(loc.Direction), 8).write(w)

	var tail run
	if hasN1 {
		tail = tail.delta(loc.N1)
	}
	if hasN2 {
		tail = tail.delta(loc.N2)
	}
	if m.Occupants.Present {
		tail = tail.bits(uint64(m.Occupants.Value), 8)
	}
	tail.write(w)

	if hasAdditional {
		w.OctetString(m.Additional.oid())
		w.OctetString(m.Additional.data())
	}
}

// run is neighbouring fields, gathered in a register to be written as one.
type run struct {
	value uint64
	width int
}

func (r run) write(w *asn1per.Writer) { w.Bits(r.value, r.width) }

// bits adds a value that fits in width bits.
func (r run) bits(value uint64, width int) run {
	return run{r.value<<(width&63) | value, r.width + width}
}

func (r run) flag(set bool) run {
	var bit uint64
	if set {
		bit = 1
	}
	return r.bits(bit, 1)
}

func (r run) coordinate(c int32) run { return r.bits(uint64(int64(c)-math.MinInt32), 32) }

// delta adds 0, 0 for one that is absent.
func (r run) delta(d Optional[Delta]) run {
	if !d.Present {
		d.Value = Delta{}
	}
	return r.bits(uint64(d.Value.Latitude-MinDelta)<<deltaBits|uint64(d.Value.Longitude-MinDelta), 2*deltaBits)
}
