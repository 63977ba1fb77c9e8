package rx

import (
	"math"
	"math/bits"

	"github.com/ecall/ecall/inband/internal/wave"
)

// match compares samples with the chips that they should be.
type match struct {
	sum, energy float64
	chips       int
}

// add takes the sample for a chip, counted back from the last.
func (m *match) add(back int, x float64) {
	m.sum += x * float64(wave.Chip(back))
	m.energy += x * x
	m.chips++
}

// height is that of the mean chip, and negative if they are negated.
func (m *match) height() float64 { return m.sum / float64(m.chips) }

// likeness is the normalised correlation: ±1 for chips alone, at any level.
func (m *match) likeness() float64 { return m.sum / math.Sqrt(m.energy*float64(m.chips)+tiny) }

// burstAt returns the sync burst whose last chip is at time last, if there is one
// whose chips are higher than rival.
//
// It works on the square roots of the samples, since a codec that has lost a
// frame may follow it with noise far louder than the chips.
func (h *history) burstAt(last int, rival float64) (burst Heard, ok bool) {
	const (
		minLikeness = 0.42 // in noise it has a deviation of 0.12
		minHeight   = 20   // 66 dB below what is sent
		// Chips also stand above the samples between them, as a chance likeness does not.
		minProminence = 0.7
		// Without its tone a preamble must be whole, or a fragment would pass.
		minPartLikeness = 0.55
	)
	var whole, head, tail match
	for back := range wave.Chips {
		x := float64(h.sharp(last - back*wave.ChipSpacing))
		root := math.Copysign(math.Sqrt(math.Abs(x)), x)
		whole.add(back, root)
		if back < wave.FragmentChips {
			tail.add(back, root)
		} else {
			head.add(back, root)
		}
	}
	sign, height := math.Copysign(1, whole.sum), whole.height()*whole.height()
	const span = wave.Chips * wave.ChipSpacing
	if sign*whole.likeness() < minLikeness || height <= larger(minHeight, rival) ||
		height < minProminence*h.meanSize(last-span, span) {
		return Heard{}, false
	}
	burst = Heard{Kind: Preamble, End: last + 1, height: height, headHeight: head.height() * head.height()}
	burst.Mode, burst.Toned = h.tone(burst.End - wave.BurstLen)
	return burst, burst.Toned || sign*head.likeness() >= minPartLikeness && sign*tail.likeness() >= minPartLikeness
}

// sieve spares burstAt all but about one sample in 250. It keeps
// only the signs of the audio, one word for each phase of the chip spacing, and
// so compares 64 chips in one step.
type sieve struct {
	signs [wave.ChipSpacing]uint64
	phase int
}

var chipSigns = func() (signs uint64) {
	for back := range 64 {
		if wave.Chip(back) < 0 {
			signs |= 1 << back
		}
	}
	return signs
}()

// passes takes the next sharp sample and reports whether it may end a preamble.
func (s *sieve) passes(x int32) bool {
	const maxWrong = 20
	if s.phase++; s.phase == len(s.signs) {
		s.phase = 0
	}
	signs := s.signs[s.phase]<<1 | uint64(uint32(x)>>31)
	s.signs[s.phase] = signs
	wrong := bits.OnesCount64(signs ^ chipSigns)
	return wrong <= maxWrong || wrong >= 64-maxWrong
}

// tone returns the mode whose tone begins at time start, if either does.
func (h *history) tone(start int) (mode wave.Mode, ok bool) {
	const minShare = 0.4
	for _, mode := range [...]wave.Mode{wave.Fast, wave.Robust} {
		if h.toneShare(start, mode) >= minShare {
			return mode, true
		}
	}
	return wave.Fast, false
}

// toneShare returns how much of the power, DC apart, is at a mode's frequency.
func (h *history) toneShare(start int, mode wave.Mode) float64 {
	const block = wave.FrameLen / 2 // short, since a concealed frame breaks the phase
	var tone, total float64
	for from := 0; from+block <= wave.ToneLen; from += block {
		var i, q, dc, reference float64
		for n := from; n < from+block; n++ {
			x := float64(h.at(start + n))
			sin, cos := mode.Tone(n)
			i += x * float64(sin)
			q += x * float64(cos)
			reference += float64(sin) * float64(sin)
			dc += x
			total += x * x
		}
		tone += (i*i + q*q) / reference
		total -= dc * dc / block
	}
	return tone / (total + 1)
}
