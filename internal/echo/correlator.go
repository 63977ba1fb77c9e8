package echo

import (
	"math"
	"math/cmplx"
)

const (
	// A search looks for the last searchHeard samples in searchSize that were played.
	searchSize  = 1 << 14
	searchHeard = searchSize - maxDelay
	// An echo's peak has so many times the mean power of the correlation. Its first
	// arrival is up to onsetReach earlier, and has at least onsetShare of that power.
	peakContrast = 25
	onsetReach   = 30 * millisecond
	onsetShare   = 0.15

	compareSize = 4096
	// Windows are alike if their phases agree by this much, where 1 is wholly.
	likeness = 0.3
	// templateWeight is a window's share in the remembered phases.
	templateWeight = 0.1

	// Only the telephone band counts, since the call may carry no more. It lies in
	// the first quarter of a transform, so a correlation has a value every lagStep.
	lowestPitch, highestPitch = 200, 3700
	lagStep                   = 4
	// Sound is of no use under faintest, as a mean square, nor if it fills less than
	// narrowest of the band: a tone matches at every period.
	faintest  = 10
	narrowest = 0.1
)

// correlator compares the phases of what was played and heard. Leaving out the
// magnitudes (GCC-PHAT) makes speech as good a probe as noise.
type correlator struct {
	work     []complex128
	phases   []complex128 // of the latest window: heard against played
	template []complex128 // their mean over the windows that matched
	known    bool         // there is a template

	reference, microphone []int16
}

func newCorrelator() *correlator {
	return &correlator{
		work: make([]complex128, searchSize), phases: make([]complex128, searchSize/lagStep),
		template:  make([]complex128, compareSize/lagStep),
		reference: make([]int16, searchSize), microphone: make([]int16, searchSize),
	}
}

// search returns how long after the offset ahead the first echo comes.
func (c *correlator) search(played, heard *history, ahead int64) (delay int, ok bool) {
	played.read(c.reference, heard.end-searchSize+ahead)
	heard.read(c.microphone, heard.end-searchSize)
	if !c.measure(searchSize, searchHeard) {
		return 0, false
	}
	lags := c.work[:searchSize/lagStep]
	for k := range lags {
		lags[k] = cmplx.Conj(c.phases[k])
	}
	fft(lags)
	lags = lags[:maxDelay/lagStep]
	peak, mean := peakOf(lags)
	onset := max(0, peak-onsetReach/lagStep)
	for power(lags[onset]) < onsetShare*power(lags[peak]) {
		onset++
	}
	return onset * lagStep, power(lags[peak]) > peakContrast*mean
}

type verdict int

const (
	silent verdict = iota // nothing was played that could tell
	first                 // there was nothing to compare with
	unlike
	alike
)

// match says by how much an offset is too small.
type match struct {
	verdict         verdict
	shift, variance float64
}

// compare holds the window that was heard from a position against the template.
func (c *correlator) compare(played, heard *history, t *track, from int64) match {
	played.resample(c.reference[:(compareSize+Block-1)/Block*Block], t, from)
	heard.read(c.microphone[:compareSize], from)
	if !c.measure(compareSize, compareSize) {
		return match{verdict: silent}
	}
	if !c.known {
		return match{verdict: first, variance: 0.01}
	}
	// Half the step of a search, so that the peak is within reach of Newton's method.
	lags, most := c.work[:2*len(c.template)], 0.0
	clear(lags)
	for k, remembered := range c.template {
		lags[k] = c.phases[k] * cmplx.Conj(remembered)
		most += math.Sqrt(power(lags[k]))
	}
	products := append(c.work[len(lags):len(lags)], lags[:len(c.template)]...)
	fft(lags)
	peak, _ := peakOf(lags)
	if power(lags[peak]) <= likeness*likeness*most*most {
		return match{verdict: unlike}
	}
	return refine(products, float64((peak+len(lags)/2)%len(lags)-len(lags)/2)*lagStep/2, most)
}

// refine finds the shift that best explains the slope of the products' phase.
func refine(products []complex128, shift, most float64) match {
	var agreement, variance float64
	for range 4 {
		var slope, curvature, scatter float64
		agreement = 0
		turn, step := complex(1, 0), cmplx.Rect(1, -2*math.Pi*shift/compareSize)
		for k, product := range products {
			z, omega := product*turn, 2*math.Pi*float64(k)/compareSize
			agreement, slope, curvature = agreement+real(z), slope+imag(z)*omega, curvature+real(z)*omega*omega
			scatter += imag(z) * imag(z) * omega * omega
			turn *= step
		}
		if curvature <= 0 {
			return match{verdict: unlike}
		}
		// Neighbouring bins and windows overlap, so there are fewer than it seems.
		shift, variance = shift+min(max(slope/curvature, -1), 1), 4*scatter/(curvature*curvature)
	}
	if agreement < likeness*most {
		return match{verdict: unlike}
	}
	return match{alike, shift, variance}
}

// remember adds the latest window to the template, without its shift.
func (c *correlator) remember(shift float64) {
	turn, step := complex(1, 0), cmplx.Rect(1, -2*math.Pi*shift/compareSize)
	for k := range c.template {
		c.template[k] += scale(c.phases[k]*turn-c.template[k], templateWeight)
		turn *= step
	}
	c.known = true
}

func (c *correlator) forget() {
	clear(c.template)
	c.known = false
}

// measure sets the phases from size samples of the reference and the last heard of
// the microphone. It reports whether the reference is of use.
func (c *correlator) measure(size, heard int) bool {
	z, energy := c.work[:size], 0.0
	z[0] = 0
	for i := 1; i < size; i++ {
		// Differences tilt the spectrum, so that strong low notes do not leak over it.
		x, y := float64(c.reference[i])-0.9*float64(c.reference[i-1]), float64(c.microphone[i])-0.9*float64(c.microphone[i-1])
		if y *= hann(max(0, i-size+heard), heard); size == heard {
			x *= hann(i, size)
		}
		z[i], energy = complex(x, y), energy+x*x
	}
	if energy < faintest*float64(size) {
		return false
	}
	fft(z)
	clear(c.phases)
	low, high, filled := lowestPitch*size/Rate, highestPitch*size/Rate, 0.0
	for k := low; k < high; k++ {
		x, y := split(z, k)
		weight := power(x) / (power(x) + energy/100) // energy is also the mean power of a bin
		cross := y * cmplx.Conj(x)
		c.phases[k], filled = scale(cross, weight/math.Sqrt(power(cross)+1)), filled+weight
	}
	return filled > narrowest*float64(high-low)
}

// peakOf returns the index of the greatest power, and the mean power.
func peakOf(lags []complex128) (peak int, mean float64) {
	for i, z := range lags {
		if mean += power(z) / float64(len(lags)); power(z) > power(lags[peak]) {
			peak = i
		}
	}
	return peak, mean
}
