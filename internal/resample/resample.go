// Package resample changes the sample rate of a stream of sound.
//
// The filter is a Kaiser-windowed sinc, and so linear in phase: the in-band
// modem's pulses keep their shape. With 8 kHz on one side it is flat to 3.5 kHz,
// 70 dB down from 4.1 kHz, and delays the sound by 4 ms.
package resample

import (
	"math"
	"slices"
)

const (
	halfWidth  = 32    // of the filter, in samples at the lower rate
	cutoff     = 0.475 // of the lower rate
	kaiserBeta = 7
	// maxPhases bounds the filter table. Usual rates need fewer and are exact.
	maxPhases = 1024
)

// Resampler converts one stream.
type Resampler struct {
	// Time is counted in ticks: an input sample lasts inTicks, an output sample
	// outTicks.
	inTicks, outTicks int
	due               int // ticks from the newest input to the next output

	filters [][]float32 // one for each position between two input samples
	history []float32   // the latest inputs twice over, so that no window wraps
	oldest  int
	sound   int // inputs until the history is all silence, which needs no filter
}

// New returns a Resampler between two rates in hertz, which must be positive.
// Between equal rates it copies.
func New(from, to int) *Resampler {
	common := gcd(from, to)
	r := &Resampler{inTicks: to / common, outTicks: from / common}
	if from != to {
		r.filters = design(min(r.inTicks, maxPhases), math.Min(1, float64(to)/float64(from)))
		r.history = make([]float32, 2*len(r.filters[0]))
	}
	return r
}

// Append converts src, the next part of the stream, and appends the result to
// dst. A part that lasts a whole number of samples at both rates, as 20 ms does
// between 8, 16 and 48 kHz, gives exactly that number. Append allocates only if
// dst lacks room.
func (r *Resampler) Append(dst, src []int16) []int16 {
	if r.filters == nil {
		return append(dst, src...)
	}
	taps := len(r.history) / 2
	for _, sample := range src {
		r.history[r.oldest], r.history[r.oldest+taps] = float32(sample), float32(sample)
		if r.oldest++; r.oldest == taps {
			r.oldest = 0
		}
		if r.sound = max(r.sound-1, 0); sample != 0 {
			r.sound = taps
		}
		for ; r.due < r.inTicks; r.due += r.outTicks {
			dst = append(dst, r.output())
		}
		r.due -= r.inTicks
	}
	return dst
}

// Convert resamples a whole recording. The result is as long as the original,
// and not delayed.
func Convert(samples []int16, from, to int) []int16 {
	if from == to {
		return slices.Clone(samples)
	}
	r := New(from, to)
	delay := len(r.filters[0]) / 2
	r.due = delay * r.inTicks
	out := make([]int16, 0, int64(len(samples))*int64(to)/int64(from)+1)
	return r.Append(r.Append(out, samples), make([]int16, delay))
}

// output returns the sample that is due.
func (r *Resampler) output() int16 {
	if r.sound == 0 {
		return 0
	}
	filter := r.filters[r.due*len(r.filters)/r.inTicks]
	return Apply(filter, r.history[r.oldest:])
}

// Apply returns the sample that a filter makes of the start of window.
//
// The race detector is kept out of this loop, where it would take most of a test's time.
//
//go:norace
func Apply(filter, window []float32) int16 {
	// Four sums, since each addition must wait for the one before.
	var a, b, c, d float32
	window = window[:len(filter)]
	i := 0
	for ; i+8 <= len(filter); i += 8 {
		f, w := (*[8]float32)(filter[i:i+8]), (*[8]float32)(window[i:i+8])
		a += f[0]*w[0] + f[4]*w[4]
		b += f[1]*w[1] + f[5]*w[5]
		c += f[2]*w[2] + f[6]*w[6]
		d += f[3]*w[3] + f[7]*w[7]
	}
	for ; i < len(filter); i++ {
		a += filter[i] * window[i]
	}
	// The conversion rounds down, once the sum has been lifted above zero.
	lifted := int32(float64(a+b+c+d) + (0.5 + 1<<20))
	return int16(min(max(lifted-1<<20, math.MinInt16), math.MaxInt16))
}

// design returns a low-pass filter for each of the phases. bandwidth is the
// lower rate as a part of the input rate.
func design(phases int, bandwidth float64) [][]float32 {
	return table(phases, int(math.Ceil(halfWidth/bandwidth)), 2*cutoff*bandwidth)
}

// FractionalDelays returns filters of an even number of taps that read between
// samples. Filter p gives the sound p/phases of a sample after tap taps/2-1.
func FractionalDelays(phases, taps int) [][]float32 { return table(phases, taps/2, 1) }

// table returns windowed sincs that pass a part, gain, of the band.
func table(phases, half int, gain float64) [][]float32 {
	filters := make([][]float32, phases)
	for phase := range filters {
		filters[phase] = make([]float32, 2*half)
		for i := range filters[phase] {
			t := float64(i+1-half) - float64(phase)/float64(phases)
			filters[phase][i] = float32(gain * sinc(gain*t) * kaiser(t/float64(half)))
		}
	}
	return filters
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// kaiser is the window, for x from -1 to 1.
func kaiser(x float64) float64 {
	return besselI0(kaiserBeta*math.Sqrt(1-x*x)) / besselI0(kaiserBeta)
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-9*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
