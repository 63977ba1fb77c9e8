package asn1per

import "encoding/binary"

// Writer writes an encoding into a buffer of fixed size.
type Writer struct {
	status
	buf    []byte
	pos    uint   // bits written
	recent uint64 // the latest of them
}

// NewWriter returns a Writer that may overwrite any part of buf.
func NewWriter(buf []byte) Writer { return Writer{buf: buf} }

// Len returns the number of octets written, the last filled with zero bits.
// After [ErrNoRoom] it is the size that the buffer should have had.
func (w *Writer) Len() int { return int((w.pos + 7) / 8) }

// Bits writes the low n bits of v, most significant first; n is 0 to 64.
func (w *Writer) Bits(v uint64, n int) {
	if n > wordBits {
		w.Bits(v>>32, n-32)
		n = 32
	}
	count := uint(n) % 64 // as it was, but the compiler now knows it for a plain shift
	first, used := w.pos/8, w.pos%8+count
	w.recent = w.recent<<count | v&(1<<count-1)
	w.pos += count

	word := w.recent << (64 - used)
	if first+8 <= uint(len(w.buf)) {
		binary.BigEndian.PutUint64(w.buf[first:], word)
		return
	}
	if w.Len() > len(w.buf) {
		w.fail(noRoom)
		return
	}
	for i := first; i < uint(len(w.buf)); i++ {
		w.buf[i] = byte(word >> 56)
		word <<= 8
	}
}

// Bool writes a BOOLEAN, an extension bit or a presence bit.
func (w *Writer) Bool(v bool) {
	var bit uint64
	if v {
		bit = 1
	}
	w.Bits(bit, 1)
}

// Int writes an INTEGER (lo..hi).
func (w *Writer) Int(v, lo, hi int64) {
	if v < lo || v > hi {
		w.failRange(lo, hi)
	}
	w.Bits(uint64(v-lo), width(lo, hi))
}

// Enum writes one of the count root values of an ENUMERATED that has an
// extension marker, by its index from 0. Without a marker, use [Writer.Int].
func (w *Writer) Enum(index, count int) {
	last := int64(count - 1)
	if index < 0 || index >= count {
		w.failRange(0, last)
		index = 0
	}
	w.Bits(uint64(index), 1+width(0, last)) // the extension bit leads, and is 0
}

// Length writes an unconstrained length.
func (w *Writer) Length(n int) {
	switch {
	case n < 0 || n > MaxLength:
		w.failRange(0, MaxLength)
	case n < shortLengths:
		w.Bits(uint64(n), 8)
	default:
		w.Bits(0x8000|uint64(n), 16)
	}
}

// OctetString writes an unconstrained OCTET STRING, an open type, or the
// contents of a [RelativeOID].
func (w *Writer) OctetString(octets []byte) {
	w.Length(len(octets))
	for _, octet := range octets {
		w.Bits(uint64(octet), 8)
	}
}
