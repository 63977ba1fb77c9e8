// Package cabin makes up what a car's microphone hears, for the tests and benchmarks
// of echo cancellation. It shares no code with the canceller.
package cabin

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"
)

// Cabin is a speaker, a room and a microphone. The same seed gives the same room.
type Cabin struct {
	Seed  uint64
	Rate  int
	Delay time.Duration // before the first echo
	Decay time.Duration // for the echo to fall by 60 dB; 0 is 70 ms
	Gain  float64       // of the echo over the speaker's signal, in dB
	Clip  float64       // dB that the speaker cuts off its highest peak
	Drift float64       // parts in a million by which the speaker is fast
	Noise float64       // level of the background in dB of full scale; 0 is none
}

// Microphone returns the echo of far, with the background and near, which may be nil.
func (c Cabin) Microphone(far, near []int16) []int16 {
	random := rand.New(rand.NewPCG(c.Seed, 1))
	echo := convolve(c.speaker(far), c.response(random))
	energy := 1e-9
	for _, v := range echo {
		energy += v * v / float64(len(echo))
	}
	gain := math.Pow(10, (Level(far)+c.Gain)/20) * 32768 / math.Sqrt(energy)
	heard, rumble := make([]int16, len(far)), 0.0
	for i := range heard {
		v := 0.0
		if at := i - c.samples(c.Delay); at >= 0 {
			v = gain * echo[at]
		}
		if rumble = 0.8*rumble + 0.6*random.NormFloat64(); c.Noise != 0 {
			v += 32768 * math.Pow(10, c.Noise/20) * rumble
		}
		if i < len(near) {
			v += float64(near[i])
		}
		heard[i] = round(v)
	}
	return heard
}

func (c Cabin) samples(d time.Duration) int { return int(d.Seconds() * float64(c.Rate)) }

// speaker clips, and plays on its own clock.
func (c Cabin) speaker(far []int16) []float64 {
	limit := 0.0
	for _, v := range far {
		limit = max(limit, math.Abs(float64(v)))
	}
	limit *= math.Pow(10, -c.Clip/20)
	clipped := make([]float64, len(far))
	for i, v := range far {
		clipped[i] = min(max(float64(v), -limit), limit)
	}
	if c.Drift == 0 {
		return clipped
	}
	const reach = 32
	played := make([]float64, len(far))
	for i := range played {
		at := float64(i)*(1+c.Drift/1e6) + 1e-7
		sine := math.Sin(math.Pi*(at-math.Floor(at))) / math.Pi
		for n := max(0, int(at)-reach+1); n <= int(at)+reach && n < len(far); n++ {
			t := at - float64(n)
			taper := 1 - t*t/(reach*reach)
			played[i] += clipped[n] * float64(1-2*((int(at)-n)&1)) * sine / t * taper * taper * taper
		}
	}
	return played
}

// response is a direct sound, and reflections that die away.
func (c Cabin) response(random *rand.Rand) []float64 {
	h := make([]float64, c.samples(cmp.Or(c.Decay, 70*time.Millisecond)))
	for i := range h {
		h[i] = random.NormFloat64() * math.Pow(1000, -float64(i)/float64(len(h)))
	}
	h[0] = 4
	return h
}

//go:norace
func convolve(x, h []float64) []float64 {
	y := make([]float64, len(x)+len(h))
	for i, v := range x {
		if v != 0 {
			part := y[i:][:len(h)]
			for k, weight := range h {
				part[k] += v * weight
			}
		}
	}
	return y[:len(x)]
}

func round(v float64) int16 { return int16(min(max(math.Round(v), math.MinInt16), math.MaxInt16)) }

// Level is the mean power in dB of full scale. Silence counts as the noise of rounding.
func Level(samples []int16) float64 {
	sum := 0.0
	for _, v := range samples {
		sum += float64(v) * float64(v)
	}
	return 10 * math.Log10(max(sum/float64(len(samples)), 1.0/12)/(32768*32768))
}

// AtLevel returns the sound with another level.
func AtLevel(samples []int16, level float64) []int16 {
	gain, scaled := math.Pow(10, (level-Level(samples))/20), make([]int16, len(samples))
	for i, v := range samples {
		scaled[i] = round(gain * float64(v))
	}
	return scaled
}

// Lost returns by how many dB a voice is weaker in the output than it was spoken. Only
// what is correlated with the voice counts, so echo that is left cannot stand in for it.
// Each 20 ms is taken by itself, with its best lag of up to a millisecond either way.
func Lost(voice, output []int16, rate int) float64 {
	var spoken, kept float64
	frame, reach := rate/50, rate/1000
	for at := reach; at+frame+reach <= len(voice); at += frame {
		var energy, best float64
		for _, v := range voice[at:][:frame] {
			energy += float64(v) * float64(v)
		}
		for lag := -reach; lag <= reach; lag++ {
			sum := 0.0
			for i, v := range voice[at:][:frame] {
				sum += float64(v) * float64(output[at+lag+i])
			}
			best = max(best, sum)
		}
		spoken, kept = spoken+energy, kept+best
	}
	return 20 * math.Log10(spoken/kept)
}
