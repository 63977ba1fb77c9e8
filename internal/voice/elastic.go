package voice

import (
	"math"
	"slices"
	"sync"
)

// Sizes of an elastic buffer, in frames.
const (
	cabinMargin = 2 // kept in hand for the microphone and the speaker
	modemMargin = 3 // and for a modem, which may deliver two frames at once
	maxSurplus  = 5 // more than this above the margin is skipped, not squeezed
	capacity    = 30
	// levelWindow is how long the level is watched before each correction.
	levelWindow = 25
)

// stretchRatio: a correction adds or removes one sample in so many. That is a
// tenth of a semitone, and more than any two crystals differ by.
const stretchRatio = 160

// elastic carries sound between two clocks. It keeps a margin in hand against
// jitter, and stretches or squeezes the sound a little when drift has moved the
// level. Otherwise samples pass unchanged.
type elastic struct {
	frame, margin int // in samples

	mu      sync.Mutex
	samples []int16
	flowing bool // the margin has been built up
	held    bool
	lowest  int // level left by a take in this window
	takes   int // in this window
	excess  int // samples still to be removed, or added if negative
}

func newElastic(rate, marginFrames int) *elastic {
	frame := rate / framesPerSecond
	return &elastic{
		frame:   frame,
		margin:  marginFrames * frame,
		samples: make([]int16, 0, capacity*frame),
		lowest:  math.MaxInt,
	}
}

// put adds up to a few frames. If there is no room, the oldest samples go.
func (e *elastic) put(samples []int16) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.drop(max(0, len(e.samples)+len(samples)-capacity*e.frame))
	e.samples = append(e.samples, samples...)
}

// take fills one frame. If the sound has not come, it gives silence and false.
func (e *elastic) take(frame []int16) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	n := e.frame
	if !e.held {
		step := e.frame / stretchRatio
		n += min(max(e.excess, -step), step)
	}
	e.flowing = e.flowing || len(e.samples) >= n+e.margin
	if !e.flowing || len(e.samples) < n {
		// The in-band modem can follow a slip of one frame, but not of a margin.
		e.flowing = e.flowing && e.held
		e.excess = 0
		clear(frame)
		return false
	}
	interpolate(frame, e.samples[:n])
	e.drop(n)
	e.excess -= n - e.frame
	e.watchLevel()
	return true
}

// hold stops all correction of the level, or lets it go on.
func (e *elastic) hold(on bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.held = on
}

func (e *elastic) reset() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.drop(len(e.samples))
	e.flowing, e.excess, e.lowest, e.takes = false, 0, math.MaxInt, 0
}

// watchLevel plans a correction when the level has stayed clear of the margin
// for a whole window. Sound comes in frames, so a frame either way means nothing.
func (e *elastic) watchLevel() {
	e.lowest = min(e.lowest, len(e.samples))
	if e.takes++; e.takes < levelWindow {
		return
	}
	surplus := e.lowest - e.margin
	e.lowest, e.takes = math.MaxInt, 0
	switch {
	case e.held:
		e.excess = 0
	case surplus > maxSurplus*e.frame:
		e.drop(surplus)
		e.excess = 0
	case e.excess == 0 && (surplus > e.frame || surplus < -e.frame):
		e.excess = surplus
	}
}

func (e *elastic) drop(n int) { e.samples = slices.Delete(e.samples, 0, n) }

// interpolate fits src into dst, which is of nearly the same length, along a
// Catmull-Rom spline. Straight lines would dull the high notes of 8 kHz sound.
func interpolate(dst, src []int16) {
	if len(dst) == len(src) {
		copy(dst, src)
		return
	}
	sample := func(i int) float64 { return float64(src[min(max(i, 0), len(src)-1)]) }
	for i := range dst {
		at := float64(i*(len(src)-1)) / float64(len(dst)-1)
		n, t := int(at), at-math.Floor(at)
		a, b, c, d := sample(n-1), sample(n), sample(n+1), sample(n+2)
		dst[i] = saturate(int(b + t/2*(c-a+t*(2*a-5*b+4*c-d+t*(3*(b-c)+d-a)))))
	}
}

func saturate(v int) int16 { return int16(min(max(v, math.MinInt16), math.MaxInt16)) }
