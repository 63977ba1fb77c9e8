package echo

import "math"

// clipLevels are 3 dB apart. A speaker may clip near any of them. They are transformed in pairs.
var clipLevels = [...]float64{2000, 2800, 4000, 5600, 8000, 11300, 16000, 22600}

// strayShare of what is cut off is put in every band, for a speaker that distorts in another way.
const strayShare = 1e-4

// analyseClipping finds the spectrum of what each of clipLevels would cut off the reference.
// For a tone that is a few harmonics, so an occupant in the other bands is not taken for it.
func (s *spectra) analyseClipping() {
	peak := 0.0
	for _, sample := range &s.reference {
		peak = max(peak, math.Abs(sample))
	}
	clear(s.clipped[:])
	for i := 0; i < len(clipLevels) && peak > clipLevels[i]; i += 2 {
		clear(s.work[window:])
		for n, sample := range &s.reference {
			s.work[n] = scale(complex(beyond(sample, clipLevels[i]), beyond(sample, clipLevels[i+1])), s.taper[n])
		}
		fft(s.work[:])
		lower, higher := &s.clipped[i], &s.clipped[i+1]
		for b := range lower {
			for k := edges[b]; k < edges[b+1]; k++ {
				first, second := split(s.work[:], k)
				lower[b] += power(first)
				higher[b] += power(second)
			}
		}
		lower.raise(strayShare * lower.total())
		higher.raise(strayShare * higher.total())
	}
}

// beyond is the part of a sample that clipping at a level cuts off.
func beyond(sample, level float64) float64 {
	if math.Abs(sample) <= level {
		return 0
	}
	return sample - math.Copysign(level, sample)
}
