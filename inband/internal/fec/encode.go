// Package fec is the channel coding of the TS 26.267 uplink: CRC, scrambler,
// turbo code and redundancy versions. Bits are held one to a byte.
package fec

// The sizes of an MSD on its way to the line.
const (
	MSDBytes       = 140
	Versions       = 8 // redundancy versions
	VersionSymbols = 460
	SymbolValues   = 1 << symbolBits

	symbolBits  = 3
	versionBits = VersionSymbols * symbolBits
	msdBits     = MSDBytes * 8
	crcBits     = 28
	blockBits   = msdBits + crcBits
	tailBits    = 3
	steps       = blockBits + tailBits // of each constituent encoder
)

// Where the parts of a Codeword begin. It opens with the scrambled block.
const (
	tail1     = blockBits
	tail2     = tail1 + tailBits
	parity1   = tail2 + tailBits
	parity2   = parity1 + steps
	codedBits = parity2 + steps
)

// MSD is what the modem carries.
type MSD = [MSDBytes]byte

// Codeword is a turbo-coded MSD.
type Codeword [codedBits]uint8

// block is an MSD and its CRC.
type block [blockBits]uint8

// Encode makes c the codeword of msd.
func (c *Codeword) Encode(msd *MSD) {
	b := (*block)(c[:blockBits])
	for i := range msdBits {
		b[i] = msd[i/8] >> (7 - i%8) & 1
	}
	check := crc(b[:msdBits])
	for i := range crcBits {
		b[msdBits+i] = uint8(check >> (crcBits - 1 - i) & 1)
	}
	b.scramble()

	for _, e := range constituents {
		var state register
		for step := range steps {
			if step >= blockBits {
				c[e.input(step)] = state.feedback()
			}
			state, c[e.parity+step] = state.shift(c[e.input(step)])
		}
	}
}

// Version fills symbols with those of a redundancy version.
func (c *Codeword) Version(rv int, symbols *[VersionSymbols]uint8) {
	var sent selection
	sent.fill(rv)
	clear(symbols[:])
	for i, position := range sent {
		symbols[i/symbolBits] = symbols[i/symbolBits]<<1 | c[position]
	}
}

// open returns the MSD in a scrambled block, if its CRC is good.
func (b *block) open() (msd MSD, ok bool) {
	b.scramble()
	if crc(b[:]) != 0 {
		return msd, false
	}
	for i, bit := range b[:msdBits] {
		msd[i/8] |= bit << (7 - i%8)
	}
	return msd, true
}

// scramble is its own inverse.
func (b *block) scramble() {
	next := uint16(0x8016) // the coming 16 bits of the sequence
	for i := range b {
		b[i] ^= uint8(next >> 15)
		next = next<<1 | (next>>10^next>>12^next>>13^next>>15)&1
	}
}

func crc(bits []uint8) uint32 {
	const generator = 1<<crcBits | 0x587C919
	var remainder uint32
	for _, bit := range bits {
		remainder = remainder<<1 ^ uint32(bit)<<crcBits
		if remainder>>crcBits != 0 {
			remainder ^= generator
		}
	}
	return remainder
}
