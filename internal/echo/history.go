package echo

import (
	"math"
	"sync"

	"github.com/ecall/ecall/internal/resample"
)

// history is a ring of the latest samples of a stream. Outside it is silence.
type history struct {
	ring []int16
	end  int64 // the position of the next sample
}

// newHistory takes a power of two.
func newHistory(size int) history { return history{ring: make([]int16, size)} }

func (h *history) add(samples []int16) {
	for _, sample := range samples {
		h.ring[h.end&int64(len(h.ring)-1)] = sample
		h.end++
	}
}

func (h *history) at(position int64) int16 {
	if uint64(h.end-1-position) >= uint64(len(h.ring)) {
		return 0
	}
	return h.ring[position&int64(len(h.ring)-1)]
}

func (h *history) read(dst []int16, from int64) {
	for i := range dst {
		dst[i] = h.at(from + int64(i))
	}
}

// The interpolator's positions lie 1/512 of a sample apart, which leaves an error
// of -60 dB at 3 kHz.
const taps, phases = 24, 512

var interpolator = sync.OnceValue(func() [][]float32 { return resample.FractionalDelays(phases, taps) })

// resample fills dst, a multiple of Block, with the sound whose echo is heard from a
// position on.
func (h *history) resample(dst []int16, t *track, heard int64) {
	filters := interpolator()
	var window [Block + 2*taps]float32
	for ; len(dst) > 0; dst, heard = dst[Block:], heard+Block {
		whole, fraction := math.Modf(t.offset(heard))
		// Two samples early, so that the fraction stays positive.
		first := heard + int64(whole) - 2 - (taps/2 - 1)
		for i := range window {
			window[i] = float32(h.at(first + int64(i)))
		}
		for i := range Block {
			at := int((2+fraction+float64(i)*(1+t.drift))*phases + 0.5)
			dst[i] = resample.Apply(filters[at%phases], window[at/phases:])
		}
	}
}

func saturate(v float64) int16 {
	return int16(min(max(math.Floor(v+0.5), math.MinInt16), math.MaxInt16))
}
