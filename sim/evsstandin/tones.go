package evsstandin

import (
	"math"

	"github.com/ecall/ecall/internal/codec/evshelper"
)

// The toy code keeps the strongest tones of a frame, at multiples of 50 Hz below 4 kHz.
// Each takes three bytes: its frequency, its level and its phase.
const (
	samples        = evshelper.FrameSamples
	bins           = 80
	toneBytes      = 3
	stepsPerOctave = 16  // of level
	stepsPerTurn   = 256 // of phase
)

var cosine, sine = func() (c, s [samples]float64) {
	for i := range samples {
		s[i], c[i] = math.Sincos(2 * math.Pi * float64(i) / samples)
	}
	return c, s
}()

// spectrum is Goertzel's algorithm for all bins at once. The race detector would make it
// the dearest part of every test, and it shares nothing.
//
//go:norace
func spectrum(pcm *[samples]int16) (re, im [bins]float64) {
	var last, before [bins]float64
	for _, sample := range pcm {
		for bin := 1; bin < bins; bin++ {
			last[bin], before[bin] = float64(sample)+2*cosine[bin]*last[bin]-before[bin], last[bin]
		}
	}
	for bin := range bins {
		re[bin], im[bin] = cosine[bin]*last[bin]-before[bin], -sine[bin]*last[bin]
	}
	return re, im
}

// analyse fills as much of a zeroed frame as there are tones for.
func analyse(frame []byte, pcm *[samples]int16) {
	re, im := spectrum(pcm)
	var level [bins]float64
	for bin := range level {
		level[bin] = 2 * math.Hypot(re[bin], im[bin]) / samples
	}
	for ; len(frame) >= toneBytes; frame = frame[toneBytes:] {
		best := 0
		for bin := range level {
			if level[bin] > level[best] {
				best = bin
			}
		}
		if level[best] < 1 {
			return
		}
		frame[0] = byte(best)
		frame[1] = byte(math.Round(stepsPerOctave * math.Log2(level[best])))
		frame[2] = byte(int(math.Round(stepsPerTurn * math.Atan2(im[best], re[best]) / (2 * math.Pi))))
		level[best] = 0
	}
}

//go:norace
func synthesise(pcm *[samples]int16, frame []byte) {
	var sum [samples]float64
	for ; len(frame) >= toneBytes && frame[0] != 0; frame = frame[toneBytes:] {
		level := math.Exp2(float64(frame[1]) / stepsPerOctave)
		im, re := math.Sincos(2 * math.Pi * float64(frame[2]) / stepsPerTurn)
		for i := range sum {
			at := i * int(frame[0]) % samples
			sum[i] += level * (re*cosine[at] + im*sine[at])
		}
	}
	for i, x := range sum {
		pcm[i] = int16(min(max(x, math.MinInt16), math.MaxInt16))
	}
}
