package asn1per

import "encoding/binary"

// maxIndexOctets bounds an added enumeration value, so that it fits any int.
const maxIndexOctets = 3

// Reader reads an encoding. What it returns after an error means nothing, but
// stays within the range asked for.
type Reader struct {
	status
	data []byte
	pos  uint // bits read
}

// NewReader returns a Reader of data.
func NewReader(data []byte) Reader { return Reader{data: data} }

// Offset returns the number of bits read.
func (r *Reader) Offset() int { return int(r.pos) }

// Bits reads n bits, most significant first; n is 0 to 64.
func (r *Reader) Bits(n int) uint64 {
	size, end := uint(len(r.data)), r.pos+uint(n)
	if n > wordBits || size < 8 || end > 8*size {
		return r.bitsByOctet(uint(n))
	}
	first := min(r.pos/8, size-8)
	word := binary.BigEndian.Uint64(r.data[first:]) << ((r.pos - 8*first) % 64)
	r.pos = end
	return word >> (64 - uint(n))
}

// bitsByOctet serves where one word cannot be loaded or is not enough.
func (r *Reader) bitsByOctet(n uint) uint64 {
	if !r.has(n) {
		return 0
	}
	var v uint64
	for n > 0 {
		take := min(n, 8-r.pos%8)
		v = v<<take | uint64(r.data[r.pos/8]<<(r.pos%8)>>(8-take))
		r.pos += take
		n -= take
	}
	return v
}

// Bool reads a BOOLEAN, an extension bit or a presence bit.
func (r *Reader) Bool() bool {
	if !r.has(1) {
		return false
	}
	bit := r.data[r.pos/8] << (r.pos % 8) & 0x80
	r.pos++
	return bit != 0
}

// Int reads an INTEGER (lo..hi).
func (r *Reader) Int(lo, hi int64) int64 {
	offset := r.Bits(width(lo, hi))
	if offset > uint64(hi-lo) {
		r.failRange(lo, hi)
		return lo
	}
	return lo + int64(offset)
}

// Enum reads an ENUMERATED that has an extension marker and count root values,
// and returns its index from 0. Values added to the schema follow from count on.
func (r *Reader) Enum(count int) int {
	if !r.Bool() {
		return int(r.Int(0, int64(count-1)))
	}
	if !r.Bool() {
		return count + int(r.Int(0, smallNumbers-1))
	}
	octets := r.Length()
	if octets < 1 || octets > maxIndexOctets {
		r.failRange(0, 1<<(8*maxIndexOctets)-1)
		return 0
	}
	return count + int(r.Bits(8*octets))
}

// Length reads an unconstrained length, and fails on the start of a fragment.
func (r *Reader) Length() int {
	first := int(r.Bits(8))
	switch {
	case first < shortLengths:
		return first
	case first < 0xC0:
		return first&0x3F<<8 | int(r.Bits(8))
	}
	r.failRange(0, MaxLength)
	return 0
}

// OctetString reads an unconstrained OCTET STRING, an open type, or the contents
// of a [RelativeOID] into buf, and returns the number of octets.
func (r *Reader) OctetString(buf []byte) int {
	n := r.Length()
	if !r.has(8 * uint(n)) {
		return 0
	}
	if n > len(buf) {
		r.fail(noRoom)
		return 0
	}
	for i := range n {
		buf[i] = byte(r.Bits(8))
	}
	return n
}

// SkipAdditions passes over the extension additions of a SEQUENCE. Call it after
// the last known member if the extension bit was set.
func (r *Reader) SkipAdditions() {
	var defined, present int
	if r.Bool() {
		defined = r.Length()
	} else {
		defined = int(r.Int(1, smallNumbers))
	}
	for range defined {
		present += int(r.Bits(1))
	}
	for range present {
		if size := 8 * uint(r.Length()); r.has(size) {
			r.pos += size
		}
	}
}

// has reports whether n more bits can be read, and fails if not.
func (r *Reader) has(n uint) bool {
	if r.pos+n > 8*uint(len(r.data)) {
		r.fail(truncated)
		return false
	}
	return true
}
