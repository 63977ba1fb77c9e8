// Package rx holds the receivers: a Listener for sync bursts and control
// messages, which both ends use, and the PSAP's Uplink for the MSD.
//
// A time is the number of a sample since the receiver was made.
package rx

import "github.com/ecall/ecall/inband/internal/wave"

// history is the latest audio, in a ring whose length is a power of two.
type history struct {
	ring []int16
	now  int // the time of the next sample
}

func (h *history) add(frame *wave.Frame) {
	n := copy(h.ring[h.now&(len(h.ring)-1):], frame[:])
	copy(h.ring, frame[n:])
	h.now += len(frame)
}

func (h *history) at(t int) int32 { return int32(h.ring[t&(len(h.ring)-1)]) }

// sharpReach is how far sharp looks to either side.
const sharpReach = 2

// sharp is the audio through a zero-phase band-pass around 2 kHz. It keeps chips
// and pulses, and sheds the pedestal, hum and most of the power of speech.
func (h *history) sharp(t int) int32 { return 2*h.at(t) - h.at(t-sharpReach) - h.at(t+sharpReach) }

// energy is that of n sharp samples from t on.
func (h *history) energy(t, n int) float64 {
	sum := 0.0
	for i := range n {
		x := float64(h.sharp(t + i))
		sum += x * x
	}
	return sum
}

// meanSize is the mean magnitude of n sharp samples from t on.
func (h *history) meanSize(t, n int) float64 {
	var sum int32
	for i := range n {
		x := h.sharp(t + i)
		sum += max(x, -x)
	}
	return float64(sum) / float64(n)
}

// tiny keeps silence from dividing by zero.
const tiny = 1e-12

// larger is max, which TinyGo 0.41 cannot compile for floating point on ARMv7.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}
