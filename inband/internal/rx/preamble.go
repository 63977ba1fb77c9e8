package rx

import (
	"math"
	"math/bits"

	"github.com/ecall/ecall/inband/internal/wave"
)

// match compares the audio with some chips of the preamble.
type match struct {
	sum, energy float64
	chips       int
}

// matchChips matches the chips from..to-1, counted back from a last one at time last.
func (h *history) matchChips(last, from, to int) match {
	m := match{chips: to - from}
	for back := from; back < to; back++ {
		x := float64(h.sharp(last - back*wave.ChipSpacing))
		m.sum += x * float64(wave.Chip(back))
		m.energy += x * x
	}
	return m
}

func (m match) plus(o match) match {
	return match{m.sum + o.sum, m.energy + o.energy, m.chips + o.chips}
}

// height is that of the mean chip, and negative if they are negated.
func (m match) height() float64 { return m.sum / float64(m.chips) }

// likeness is the normalised correlation: ±1 for chips alone, at any level.
func (m match) likeness() float64 { return m.sum / math.Sqrt(m.energy*float64(m.chips)+tiny) }

// What passes for a preamble. In noise, its likeness has a deviation of 0.12.
const (
	minLikeness = 0.55
	// Both head and tail must be there, or a fragment would do.
	minPartLikeness = 0.3
	minHeight       = 20 // 66 dB below what is sent
)

// preambleHeight returns the size of the preamble whose last chip is at time
// last, or 0 if there is none.
func (h *history) preambleHeight(last int) float64 {
	tail, head := h.matchChips(last, 0, wave.FragmentChips), h.matchChips(last, wave.FragmentChips, wave.Chips)
	whole := head.plus(tail)
	sign := math.Copysign(1, whole.sum)
	if sign*whole.likeness() < minLikeness || sign*whole.height() < minHeight ||
		sign*head.likeness() < minPartLikeness || sign*tail.likeness() < minPartLikeness {
		return 0
	}
	return sign * whole.height()
}

// sieve spares preambleHeight all but about one sample in a thousand. It keeps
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
	const maxWrong = 19
	if s.phase++; s.phase == len(s.signs) {
		s.phase = 0
	}
	signs := s.signs[s.phase]<<1 | uint64(uint32(x)>>31)
	s.signs[s.phase] = signs
	wrong := bits.OnesCount64(signs ^ chipSigns)
	return wrong <= maxWrong || wrong >= 64-maxWrong
}

// toneShare returns how much of the power where a burst has its tone, given the
// time of its last chip, is at the frequency of a mode.
func (h *history) toneShare(last int, mode wave.Mode) float64 {
	const block = wave.FrameLen / 2 // short, since a concealed frame breaks the phase
	start := last + 1 - wave.BurstLen
	var tone, total float64
	for from := 0; from+block <= wave.ToneLen; from += block {
		var i, q, reference float64
		for n := from; n < from+block; n++ {
			x := float64(h.at(start + n))
			sin, cos := mode.Tone(n)
			i += x * float64(sin)
			q += x * float64(cos)
			reference += float64(sin) * float64(sin)
			total += x * x
		}
		tone += (i*i + q*q) / reference
	}
	return tone / (total + tiny)
}
