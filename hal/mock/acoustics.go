package mock

import (
	"math"
	"slices"
	"time"
)

// maxReflectionDelay is how long a speaker's sound is kept for microphones.
const maxReflectionDelay = time.Second

// Reflection is one way by which a speaker's sound reaches a microphone.
type Reflection struct {
	Delay time.Duration // up to a second
	Gain  float64
}

// Hear puts the card's microphone in one room with a speaker, which may be its
// own. With no reflections, it hears only what Say gives it.
func (c *SoundCard) Hear(speaker *SoundCard, reflections ...Reflection) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.speaker, c.reflections = speaker, slices.Clone(reflections)
}

// emission is the latest sound of a speaker, and when it is played.
type emission struct {
	stream  *soundStream
	first   int64 // the stream's count at samples[0]
	samples []int16
}

// add appends the samples that a stream has just been given.
func (e *emission) add(s *soundStream, samples []int16) {
	if e.stream != s {
		*e = emission{stream: s, first: s.samples - int64(len(samples)), samples: e.samples[:0]}
	}
	if keep := int(float64(maxReflectionDelay+speakerBuffer) / s.period); len(e.samples) > 2*keep {
		e.first += int64(len(e.samples) - keep)
		e.samples = slices.Delete(e.samples, 0, len(e.samples)-keep)
	}
	e.samples = append(e.samples, samples...)
}

// reach adds one reflection to the samples that a microphone has just read.
func (e *emission) reach(microphone *soundStream, samples []int16, r Reflection) {
	if e.stream == nil {
		return
	}
	begins := float64(microphone.start.Sub(e.stream.start)-r.Delay) + float64(microphone.samples-int64(len(samples)))*microphone.period
	at, step := begins/e.stream.period-float64(e.first), microphone.period/e.stream.period
	for i := range samples {
		if n := int(at); at >= 0 && n+1 < len(e.samples) {
			a, b := float64(e.samples[n]), float64(e.samples[n+1])
			samples[i] = int16(min(max(float64(samples[i])+r.Gain*(a+(b-a)*(at-float64(n))), math.MinInt16), math.MaxInt16))
		}
		at += step
	}
}
