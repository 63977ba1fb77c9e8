package echo

import (
	"math"
	"math/cmplx"
)

const (
	window       = 2 * Block
	spectrumSize = 512
	bins         = spectrumSize/2 + 1

	// recentWeight is a block's share in a mean over about a tenth of a second.
	recentWeight = 0.1
	// The filter leaks if this share of its output is like the echo that it removed,
	// and has failed if its output is so many times its input.
	leakShare, failRatio = 0.6, 1.5
	removedDecay         = 0.75
)

// edges are the first bins of the bands: 125 Hz wide at first, and wider above 1 kHz.
var edges = [...]int{0, 4, 8, 12, 16, 20, 24, 28, 32, 37, 42, 48, 55, 63, 72, 82, 94, 108, 124, 144, 168, 200, bins}

// bands holds a power or a gain for each band.
type bands [len(edges) - 1]float64

func (b *bands) total() (sum float64) {
	for _, p := range b {
		sum += p
	}
	return sum
}

func (b *bands) raise(by float64) {
	for i := range b {
		b[i] += by
	}
}

// reading is what the spectra of the last two blocks show.
type reading struct {
	sound   bands // the filter's output
	played  bands // the reference
	removed bands // the power of the echo that the filter took out, dying away
	leaking bool  // the echo path has changed, and the filter is behind
	failed  bool

	clipped [len(clipLevels)]bands // what each level would cut off the reference
}

// spectra takes sound apart into bands and puts it together again, one block late.
type spectra struct {
	reading
	taper     [window]float64
	reference [window]float64 // its last two blocks
	work      [spectrumSize]complex128
	output    [bins]complex128

	// The block before.
	lastOutput, lastRemoved, overlap [Block]float64

	// Recent means.
	cross                   [bins]complex128 // of output and removed echo
	removedPower            [bins]float64
	outputPower, inputPower float64
}

func newSpectra() (s spectra) {
	for i := range s.taper {
		s.taper[i] = math.Sin(math.Pi * (float64(i) + 0.5) / window)
	}
	return s
}

// analyse takes a block of the filter's input, output and reference, and the power of
// the background.
func (s *spectra) analyse(input, output, reference []int16, background float64) {
	s.analyseReference(reference)
	clear(s.work[window:])
	for i := range Block {
		left, removed := float64(output[i]), float64(input[i])-float64(output[i])
		s.work[i] = scale(complex(s.lastOutput[i], s.lastRemoved[i]), s.taper[i])
		s.work[Block+i] = scale(complex(left, removed), s.taper[Block+i])
		s.lastOutput[i], s.lastRemoved[i] = left, removed
	}
	fft(s.work[:])
	var inputPower, coherent float64
	for b := range s.sound {
		s.sound[b] = 1
		removedPower := tiny
		for k := edges[b]; k < edges[b+1]; k++ {
			left, removed := split(s.work[:], k)
			s.output[k] = left
			s.sound[b] += power(left)
			inputPower += power(left + removed)
			removedPower += power(removed)
			s.cross[k] += scale(left*cmplx.Conj(removed)+complex(tiny, tiny)-s.cross[k], recentWeight)
			s.removedPower[k] += recentWeight * (power(removed) + 1 - s.removedPower[k])
			// A steady voice leaves a faint copy in the filter, which is no echo.
			coherent += min(power(s.cross[k])/s.removedPower[k], 4*s.removedPower[k])
		}
		s.removed[b] = max(removedPower, removedDecay*s.removed[b])
	}
	s.outputPower += recentWeight * (s.sound.total() - s.outputPower)
	s.inputPower += recentWeight * (inputPower + audible - s.inputPower)
	s.leaking, s.failed = coherent > leakShare*max(s.outputPower-background, s.outputPower/10), s.outputPower > failRatio*s.inputPower
}

func (s *spectra) analyseReference(reference []int16) {
	for i, sample := range reference {
		s.reference[i], s.reference[Block+i] = s.reference[Block+i], float64(sample)
	}
	s.analyseClipping()
	clear(s.work[window:])
	for i, sample := range &s.reference {
		s.work[i] = complex(sample*s.taper[i], 0)
	}
	fft(s.work[:])
	for b := range s.played {
		s.played[b] = 0
		for _, z := range s.work[edges[b]:edges[b+1]] {
			s.played[b] += power(z)
		}
	}
}

// synthesise fills out with the filter's output of the block before, at these gains.
func (s *spectra) synthesise(out []int16, gains *bands) {
	for b, gain := range gains {
		for k := edges[b]; k < edges[b+1]; k++ {
			z := scale(s.output[k], gain/spectrumSize)
			s.work[k], s.work[(spectrumSize-k)%spectrumSize] = cmplx.Conj(z), z
		}
	}
	fft(s.work[:])
	for i := range out {
		out[i] = saturate(s.overlap[i] + real(s.work[i])*s.taper[i])
		s.overlap[i] = real(s.work[Block+i]) * s.taper[Block+i]
	}
}
