package rx

import (
	"math"

	"github.com/ecall/ecall/inband/internal/wave"
)

const shapeReach = 4

// shape is what the line makes of a chip or a pulse: the sharp samples around
// its peak. Learnt from a preamble, it takes in the line's level, phase and
// polarity, so nothing else need know of them.
type shape [2*shapeReach + 1]float64

// chipShape is the mean chip of the preamble that ends at time last.
func (h *history) chipShape(last int) (s shape) {
	for i := range s {
		var m match
		for back := range wave.Chips {
			m.add(back, float64(h.sharp(last+i-shapeReach-back*wave.ChipSpacing)))
		}
		s[i] = m.height()
	}
	return s
}

// pulse turns the shape of a chip into that of a data pulse, which in the main
// is three samples of 3/8, 3/4 and 3/8 of a chip.
func (s shape) pulse() (p shape) {
	for i, x := range s {
		p[i] += 0.75 * x
		if i > 0 {
			p[i-1] += 0.375 * x
		}
		if i+1 < len(p) {
			p[i+1] += 0.375 * x
		}
	}
	return p
}

func (s *shape) energy() float64 {
	sum := 0.0
	for _, x := range s {
		sum += x * x
	}
	return sum
}

// filter is the filter matched to s, at time t. It gives s.energy() for s itself.
func (h *history) filter(s *shape, t int) float64 {
	sum := 0.0
	for i, x := range s {
		sum += x * float64(h.sharp(t+i-shapeReach))
	}
	return sum
}

// readField returns the code word in the field that begins at time start, if
// one stands out. With sign -1 it looks for negated words.
func (h *history) readField(start int, pulse *shape, sign float64) (wave.Word, bool) {
	// In noise or data a word's likeness has a deviation of about 0.06.
	const minWordLikeness, minLead = 0.3, 0.15

	scale := sign / math.Sqrt(wave.FieldSlots*pulse.energy()*h.energy(start, wave.FieldLen)+tiny)
	var best wave.Word
	var first, second float64
	for word := range wave.Word(wave.Words) {
		likeness := 0.0
		for slot := range wave.FieldSlots {
			p := word.Pulse(slot)
			likeness += scale * float64(p.Sign) * h.filter(pulse, start+slot*wave.FieldSlotLen+p.Peak)
		}
		if likeness > first {
			best, first, second = word, likeness, first
		} else {
			second = larger(second, likeness)
		}
	}
	return best, first >= minWordLikeness && first-second >= minLead
}
