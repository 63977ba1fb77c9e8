package amr

func bytesFor(bits int) int { return (bits + 7) / 8 }

// bitsAt returns n bits, at most 8, from bit offset at. They must lie in data.
func bitsAt(data []byte, at, n int) byte {
	window := uint16(data[at/8]) << 8
	if at%8+n > 8 {
		window |= uint16(data[at/8+1])
	}
	return byte(window << (at % 8) >> (16 - n))
}

// bitWriter appends bits to data, most significant first.
type bitWriter struct {
	data []byte
	free int // unused bits in the last byte
}

// write appends the low n bits of value, at most 8.
func (w *bitWriter) write(value byte, n int) {
	value <<= 8 - n
	if w.free > 0 {
		w.data[len(w.data)-1] |= value >> (8 - w.free)
	}
	if n > w.free {
		w.data = append(w.data, value<<w.free)
		w.free += 8
	}
	w.free -= n
}

// copy appends the first bits of src.
func (w *bitWriter) copy(src []byte, bits int) {
	for at := 0; at < bits; at += 8 {
		n := min(bits-at, 8)
		w.write(bitsAt(src, at, n), n)
	}
}
