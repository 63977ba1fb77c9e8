package cabin

import (
	"math"
	"math/rand/v2"
	"time"
)

// Babble returns something like speech at a level in dB of full scale: vowels of a
// gliding pitch, hisses, and pauses.
func Babble(seed uint64, rate int, length time.Duration, level float64) []int16 {
	random := rand.New(rand.NewPCG(seed, 2))
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	total, pitch := int(length.Seconds()*float64(rate)), between(90, 220)
	var sound []int16
	for len(sound) < total {
		n, from, to := int(between(0.08, 0.3)*float64(rate)), pitch*between(0.8, 1.2), pitch*between(0.8, 1.2)
		formants := []float64{between(300, 800), between(900, 2200), between(2400, 3400)}
		loudness, breath := between(0.3, 1), 0.02
		switch random.IntN(6) {
		case 0:
			loudness = 0
		case 1:
			formants, from, to, breath = []float64{between(0.2, 0.4) * float64(rate)}, 0, 0, 0.05
		}
		sound = append(sound, syllable(random, rate, n, from, to, formants, loudness, breath)...)
	}
	return AtLevel(sound[:total], level)
}

// Groan returns one low vowel that swells and fades every two seconds.
func Groan(rate int, length time.Duration, level float64) []int16 {
	random, total := rand.New(rand.NewPCG(1, 3)), int(length.Seconds()*float64(rate))
	var sound []int16
	for len(sound) < total {
		sound = append(sound, syllable(random, rate, 2*rate, 125, 100, []float64{450, 900}, 1, 0.02)...)
	}
	return AtLevel(sound[:total], level)
}

// syllable sends pulses and breath through a resonator for each formant.
func syllable(random *rand.Rand, rate, n int, from, to float64, formants []float64, loudness, breath float64) []int16 {
	sound, state, phase := make([]int16, n), make([][2]float64, len(formants)), 0.0
	pole := math.Exp(-math.Pi * 120 / float64(rate))
	for i := range sound {
		part := float64(i) / float64(n)
		source, sum := breath*random.NormFloat64(), 0.0
		if phase += (from + (to-from)*part) / float64(rate); phase >= 1 {
			phase, source = phase-1, source+1
		}
		for k, hertz := range formants {
			sin, cos := math.Sincos(2 * math.Pi * hertz / float64(rate))
			s := &state[k]
			s[0], s[1] = sin*source+2*pole*cos*s[0]-pole*pole*s[1], s[0]
			sum += s[0] / float64(1+k*k)
		}
		sound[i] = round(8000 * loudness * math.Sqrt(math.Sin(math.Pi*part)) * sum)
	}
	return sound
}
