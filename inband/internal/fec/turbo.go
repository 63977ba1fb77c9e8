package fec

// register is the state of a constituent encoder of TS 25.212 4.2.3.2.1. Bit 0
// entered last.
type register uint8

const states = 8

// feedback is 1 + D² + D³. As an input, it is what empties the register.
func (r register) feedback() uint8 { return uint8(r>>1^r>>2) & 1 }

// shift takes one input bit. The parity is 1 + D + D³.
func (r register) shift(input uint8) (next register, parity uint8) {
	entering := register(input ^ r.feedback())
	return (r<<1 | entering) % states, uint8(entering^r^r>>2) & 1
}

// constituent places the bits of one of the two encoders in a Codeword.
type constituent struct {
	interleaved  bool
	tail, parity int
}

var constituents = [2]constituent{
	{tail: tail1, parity: parity1},
	{tail: tail2, parity: parity2, interleaved: true},
}

// input returns the position of the bit that the encoder reads at a step.
func (e constituent) input(step int) int {
	switch {
	case step >= blockBits:
		return e.tail + step - blockBits
	case e.interleaved:
		return int(interleaver[step])
	default:
		return step
	}
}

var interleaver = newInterleaver()

// newInterleaver follows TS 25.212 4.2.3.2.3 for a block of 1148 bits.
func newInterleaver() (order [blockBits]uint16) {
	const prime, root, columns = 59, 2, 58
	rows := [...]int{19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 10, 8, 13, 17, 3, 1, 16, 6, 15, 11}
	strides := [len(rows)]int{1, 7, 11, 13, 17, 19, 23, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83}

	powers := [columns]int{1}
	for i := 1; i < columns; i++ {
		powers[i] = powers[i-1] * root % prime
	}
	n := 0
	for column := range columns {
		for i, row := range rows {
			if position := row*columns + powers[column*strides[i]%columns] - 1; position < blockBits {
				order[n] = uint16(position)
				n++
			}
		}
	}
	return order
}
