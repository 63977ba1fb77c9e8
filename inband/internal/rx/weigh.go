package rx

import (
	"math"

	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

// slot is the equalised audio at the four places where a pulse may stand.
type slot [wave.Positions]float64

// negated returns the symbol value whose pulse is the negative of another's.
func negated(value int) int { return fec.SymbolValues - 1 - value }

// weigher turns slots into symbol probabilities. A codec's errors come in
// bursts, so each slot is trusted by how its neighbourhood looks.
type weigher struct {
	slots [wave.MaxPartSymbols]slot
	// Of each slot: its largest magnitude, and the mean power of the other three.
	peak, noise series
}

// series is a measure of each slot of a part.
type series [wave.MaxPartSymbols]float64

// smooth makes each of the first n values a mean of those around it.
func (s *series) smooth(n int) {
	const decay = 0.75 // per slot
	var sums, weights series
	var sum, weight float64
	for i, x := range s[:n] {
		sum, weight = decay*sum+x, decay*weight+1
		sums[i], weights[i] = sum, weight
	}
	sum, weight = 0, 0
	for i := n - 1; i >= 0; i-- {
		x := s[i]
		s[i] = (sums[i] + sum) / (weights[i] + weight)
		sum, weight = decay*(sum+x), decay*(weight+1)
	}
}

// peaks returns the largest magnitude in each of the first n slots.
func (w *weigher) peaks(n int) (peaks series) {
	for i, s := range w.slots[:n] {
		for _, z := range s {
			peaks[i] = larger(peaks[i], math.Abs(z))
		}
	}
	return peaks
}

// measure fills peak and noise, smoothed, and returns their means over the part.
func (w *weigher) measure(n int) (meanPeak, meanNoise float64) {
	const minPeak = 0.2 // the equaliser aims at 1
	w.peak = w.peaks(n)
	for i, s := range w.slots[:n] {
		power := -w.peak[i] * w.peak[i]
		for _, z := range s {
			power += z * z
		}
		w.noise[i] = power / (wave.Positions - 1)
		meanPeak += w.peak[i]
		meanNoise += w.noise[i]
	}
	w.peak.smooth(n)
	w.noise.smooth(n)
	return larger(meanPeak/float64(n), minPeak), meanNoise / float64(n)
}

// cues are what a slot's trust depends on. All are logarithms.
type cues struct {
	clarity     float64 // peak over noise, nearby
	partClarity float64 // the same over the whole part
	level       float64 // peak nearby over that of the whole part
}

// model is a quantity whose logarithm is linear in the cues.
type model struct {
	base    float64
	weights cues
}

func (m *model) at(c cues) float64 {
	return math.Exp(m.base + m.weights.clarity*c.clarity + m.weights.partClarity*c.partClarity + m.weights.level*c.level)
}

// The models were tuned on the simulated GSM and AMR channels, with and without erasures.
var (
	// sharpness is the log-likelihood that a pulse of the mean height earns.
	sharpness = model{0.55, cues{clarity: 0.3, partClarity: 0.4, level: 0.3}}
	// garbling is the odds that a slot has nothing to do with what was sent.
	garbling = model{-2.5, cues{clarity: -1, level: -2}}
)

func clarity(peak, noise float64) float64 { return math.Log(peak * peak / noise) }

// weigh fills symbols from as many slots.
func (w *weigher) weigh(symbols []fec.Symbol) {
	meanPeak, meanNoise := w.measure(len(symbols))
	leastPeak, leastNoise := 0.02*meanPeak, 0.01*meanPeak*meanPeak
	c := cues{partClarity: clarity(meanPeak, meanNoise+leastNoise)}
	for i := range symbols {
		peak := w.peak[i] + leastPeak
		c.clarity, c.level = clarity(peak, w.noise[i]+leastNoise), math.Log(peak/meanPeak)
		symbols[i] = w.slots[i].symbol(sharpness.at(c)/meanPeak, garbling.at(c))
	}
}

// symbol returns the probabilities for a log-likelihood per unit of height, and
// the odds of garbling.
func (s *slot) symbol(scale, garbled float64) (symbol fec.Symbol) {
	const limit = 30
	var likelihood [fec.SymbolValues]float64
	total := 0.0
	for value, z := range s {
		if z *= scale; math.Abs(z) > limit {
			z = math.Copysign(limit, z)
		}
		e := math.Exp(z)
		likelihood[value], likelihood[negated(value)] = e, 1/e
		total += e + 1/e
	}
	share, floor := 1/(total*(1+garbled)), garbled/(1+garbled)/fec.SymbolValues
	for value, e := range likelihood {
		symbol[value] = float32(e*share + floor)
	}
	return symbol
}
