package fec

// The standard gives the redundancy versions as tables. Entry for entry, those
// are what the HS-DSCH's hybrid ARQ (TS 25.212 4.5.4, QPSK) and the second
// interleaver (4.2.11) yield with the sizes below, so they are computed.

const (
	streamBits   = codedBits / 3 // systematic, parity 1 and parity 2 are equally long
	bufferedBits = 1146          // of a parity stream, after the first rate matching
)

// selection lists the Codeword positions of a redundancy version as they are sent.
type selection [versionBits]uint16

// stream lists Codeword positions.
type stream []uint16

func (s *selection) fill(rv int) {
	var storage [3][streamBits]uint16
	separate(&storage)

	systematic := stream(storage[0][:])
	if rv%2 == 1 {
		systematic = nil
	}
	keep, r := (versionBits-len(systematic))/2, rv%Versions/2
	first := stream(storage[1][:]).puncture(bufferedBits, 2, 0).puncture(keep, 2, r)
	second := stream(storage[2][:]).puncture(bufferedBits, 1, 0).puncture(keep, 1, r)

	var collected selection
	collected.collect(systematic, [2]stream{second, first})
	s.interleave(&collected)
}

// separate deals the coded bits into the three streams (4.5.4.1).
func separate(streams *[3][streamBits]uint16) {
	for i := range uint16(blockBits) {
		streams[0][i], streams[1][i], streams[2][i] = i, parity1+i, parity2+i
	}
	n := 0
	for _, e := range constituents {
		for step := blockBits; step < steps; step++ {
			for _, position := range [...]int{e.input(step), e.parity + step} {
				streams[n%3][blockBits+n/3] = uint16(position)
				n++
			}
		}
	}
}

// puncture thins s in place to keep bits by the pattern of 4.2.7.5, with the
// parameters a and r of 4.5.4.3.
func (s stream) puncture(keep, a, r int) stream {
	const rMax = 4
	plus, minus := a*len(s), a*(len(s)-keep)
	e := (len(s)-r*plus/rMax-1+plus)%plus + 1
	kept := s[:0]
	for _, position := range s {
		if e -= minus; e <= 0 {
			e += plus
		} else {
			kept = append(kept, position)
		}
	}
	return kept
}

// collect fills two rows, column by column (4.5.4.4). Systematic bits take the
// top row and then the left of the bottom one; the parities alternate in the rest.
func (s *selection) collect(systematic stream, parities [2]stream) {
	const columns = versionBits / 2
	nSystematic, nParity := 0, 0
	for i := range s {
		if row, column := i%2, i/2; row*columns+column < len(systematic) {
			s[i] = systematic[nSystematic]
			nSystematic++
		} else {
			s[i] = parities[nParity%2][nParity/2]
			nParity++
		}
	}
}

func (s *selection) interleave(from *selection) {
	columns := [...]int{
		0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21,
		6, 16, 26, 4, 14, 24, 19, 9, 29, 12, 2, 7, 22, 27, 17,
	}
	const rows = versionBits / len(columns)
	for i := range s {
		s[i] = from[i%rows*len(columns)+columns[i/rows]]
	}
}
