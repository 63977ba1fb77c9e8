package voice

import (
	"math"
	"slices"
	"sync"
	"time"
)

// Sizes of an elastic buffer, in frames.
const (
	modemMargin = 3 // kept in hand for a modem, which may deliver two frames at once
	mostMargin  = 3 // that the microphone's or the speaker's grows to
	maxSurplus  = 5 // more than this above the margin is skipped, not squeezed
	capacity    = 30
	// levelWindow is how long the level is watched before each correction.
	levelWindow = 25
	// After calmFrames without a gap, a margin that has grown shrinks again.
	calmFrames = 10 * framesPerSecond
)

const (
	// patience is how long a take waits for the cabin's sound. A speaker has a little
	// more than that in its own buffer.
	patience = 2 * frameTime
	// On average the sound may be this part of a frame late, or early. The two add up
	// to more than a frame, so that one correction does not call for the next.
	usualWait, usualLead = 0.5, 0.6
	// Surplus sound with no peak above quietLevel is skipped at once.
	quietLevel = 64
)

// stretchRatio: a correction adds or removes one sample in so many. That is a
// tenth of a semitone, and more than any two crystals differ by.
const stretchRatio = 160

// elastic carries sound between two clocks. It keeps a margin in hand against
// jitter, and stretches or squeezes the sound a little when drift has moved the
// level. Otherwise samples pass unchanged.
//
// The cabin's buffers are to add no delay. They begin with no margin, and wait for
// sound that is late. Each gap gives them a frame of margin.
type elastic struct {
	frame   int           // in samples
	arrived chan struct{} // nil unless it is the cabin's

	mu      sync.Mutex
	margin  int // in samples
	calm    int // takes since the margin changed
	lastPut time.Time
	slack   int // the sum over this window of how early the sound was, in samples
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

func newCabinElastic() *elastic {
	e := newElastic(Rate, 0)
	e.arrived = make(chan struct{}, 1)
	return e
}

func (e *elastic) isCabin() bool { return e.arrived != nil }

// put adds up to a few frames. If there is no room, the oldest samples go.
func (e *elastic) put(samples []int16) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.drop(max(0, len(e.samples)+len(samples)-capacity*e.frame))
	e.samples = append(e.samples, samples...)
	if e.isCabin() {
		e.lastPut = time.Now()
		select {
		case e.arrived <- struct{}{}:
		default:
		}
	}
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
	if e.isCabin() && e.flowing {
		e.slack += len(e.samples) + samplesIn(min(time.Since(e.lastPut), frameTime)) - n - e.margin
		e.await(n)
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
	e.skipQuiet()
	e.watchLevel()
	return true
}

// await lets go of the lock while the cabin's sound is late.
func (e *elastic) await(n int) {
	if len(e.samples) >= n {
		return
	}
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for expired := false; e.flowing && len(e.samples) < n; {
		if expired {
			e.margin, e.calm = min(e.margin+e.frame, mostMargin*e.frame), 0
			break
		}
		e.mu.Unlock()
		select {
		case <-e.arrived:
		case <-timer.C:
			expired = true
		}
		e.mu.Lock()
	}
}

// skipQuiet makes a correction at once where nobody will hear it.
func (e *elastic) skipQuiet() {
	n := min(e.excess, len(e.samples))
	if e.isCabin() && n > 0 && slices.Max(e.samples[:n]) <= quietLevel && slices.Min(e.samples[:n]) >= -quietLevel {
		e.drop(n)
		e.excess, e.lowest = e.excess-n, min(e.lowest, len(e.samples))
	}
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
	if e.slack = 0; e.isCabin() {
		e.margin = 0
	}
}

// watchLevel plans a correction when the level has stayed clear of the margin
// for a whole window. A modem's sound comes in bursts, so there a frame either way
// means nothing.
func (e *elastic) watchLevel() {
	e.lowest = min(e.lowest, len(e.samples))
	if e.takes++; e.takes < levelWindow {
		return
	}
	if e.calm += levelWindow; e.isCabin() && e.calm >= calmFrames {
		e.margin, e.calm = max(0, e.margin-e.frame), 0
	}
	surplus, slack := e.lowest-e.margin, float64(e.slack)/float64(levelWindow*e.frame)
	e.lowest, e.takes, e.slack = math.MaxInt, 0, 0
	switch {
	case e.held:
		e.excess = 0
	case surplus > maxSurplus*e.frame:
		e.drop(surplus)
		e.excess = 0
	case e.excess != 0:
	case e.isCabin():
		// A part of a frame would be kept for nothing, since sound comes in whole ones.
		e.excess = len(e.samples) % e.frame
		if e.excess == 0 && (slack < -usualWait || slack > usualLead) {
			e.excess = int(math.Round(slack)) * e.frame
		}
	case surplus > e.frame || surplus < -e.frame:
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
