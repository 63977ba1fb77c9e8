// Package echo takes the speaker's sound out of the microphone's.
//
//	played ──┬─▶ aligner: bulk delay and drift
//	         └─▶ resampled to the microphone's clock ─┐
//	microphone ───────────────────────────────────▶ filter ─▶ suppressor ─▶ sent
//
// The filter is speexdsp's adaptive one. It needs a reference that keeps its
// place to a fraction of a sample, which the aligner provides. The suppressor
// removes what a linear filter cannot, and leaves the background.
//
// Positions and offsets count samples. An offset is the position of a sample in
// what was played, less the position of its echo in what was heard.
package echo

import (
	"errors"
	"math"
	"slices"
	"time"
)

const (
	// Rate is the sample rate of all sound here.
	Rate = 16000
	// Block is the number of samples that are processed together: 10 ms.
	Block = Rate / 100
	// Latency is the number of samples by which Process delays the microphone.
	Latency = Block
	// MaxDelay is the most that may pass from Played to the echo in Process.
	MaxDelay = maxDelay * time.Second / Rate
)

// The highest Options, in dB.
const (
	MaxBoost            = 12
	MaxNoiseSuppression = 20
)

const (
	millisecond = Rate / 1000
	maxDelay    = 640 * millisecond

	tail = 100 * millisecond // of the filter
	// A new filter learns from up to replayLength of the past, replaySpeed blocks at
	// a time, while the old one goes on working.
	replayLength = 1800 * millisecond
	replaySpeed  = 8
	// A filter that has learnt with a drift this far out is replaced.
	driftTolerance = 40e-6
)

// ErrNotBuilt is why a build without speexdsp has no Canceller.
var ErrNotBuilt = errors.New("this build has no echo canceller")

// Options are what a Canceller does besides cancelling. The zero value is nothing.
type Options struct {
	// NoiseSuppression is the most, in dB, that is taken off steady background.
	NoiseSuppression int
	// Boost is the most, in dB, by which a quiet voice is slowly raised.
	Boost int
	// FilterOnly leaves out the suppressor, to show what it would hide.
	FilterOnly bool
}

// Defaults are the options of a unit whose config names none.
func Defaults() Options { return Options{Boost: 2} }

// Canceller serves one microphone while it is open. It is for one goroutine.
type Canceller struct {
	played, heard history
	aligner       *aligner
	suppressor    *suppressor
	filterOnly    bool

	active  *lane
	trainee *lane // nil unless a new filter is catching up
	// bypass has no reference. It shapes the microphone as the library's other
	// filters do, so the difference between them is the echo that was removed.
	bypass *filter
}

// lane is a filter with its place in the sound.
type lane struct {
	*filter
	track *track
	drift float64 // as it was known when the filter began
	next  int64   // position in what was heard

	reference, residual [Block]int16
}

// New returns a Canceller, which must be closed, or ErrNotBuilt.
func New(options Options) (*Canceller, error) {
	if !Available {
		return nil, ErrNotBuilt
	}
	c := &Canceller{
		played: newHistory(1 << 16), heard: newHistory(1 << 15),
		suppressor: newSuppressor(options), bypass: newFilter(Rate, Block, Block), filterOnly: options.FilterOnly,
	}
	c.aligner = newAligner(&c.played, &c.heard)
	c.active = c.newLane(0)
	return c, nil
}

// Close frees the filters.
func (c *Canceller) Close() {
	c.bypass.close()
	c.active.close()
	c.train(nil)
}

// Played takes all that the speaker is given, tones included, before it sounds.
func (c *Canceller) Played(samples []int16) { c.played.add(samples) }

// Process cleans the microphone's next samples in place: a multiple of Block.
func (c *Canceller) Process(microphone []int16) {
	c.aligner.lead(c.played.end - c.heard.end - int64(len(microphone)))
	for block := range slices.Chunk(microphone, Block) {
		c.heard.add(block)
		c.aligner.step()
		c.followAligner()
		c.cancel(c.active)
		c.suppress(block)
	}
}

// suppress replaces a block of the microphone with what is to be sent.
func (c *Canceller) suppress(block []int16) {
	var silence, input [Block]int16
	c.bypass.cancel(block, silence[:], input[:])
	aligned := c.aligner.sure && c.active.track == c.aligner.track
	gains := c.suppressor.gains(input[:], c.active.residual[:], c.active.reference[:], aligned)
	if c.suppressor.failed {
		c.aligner.doubt()
	}
	if c.filterOnly {
		for b := range gains {
			gains[b] = 1
		}
	}
	c.suppressor.synthesise(block, &gains)
}

// Alignment returns the delay from Played to the echo, and by how many
// parts in a million the speaker is faster than the microphone. ok is false while
// no echo has been found.
func (c *Canceller) Alignment() (delay time.Duration, ppm float64, ok bool) {
	t := c.aligner.track
	return time.Duration(float64(c.aligner.ahead)-t.offset(c.heard.end)+headroom) * time.Second / Rate, t.drift * 1e6, t.found
}

// followAligner trains a new filter on the recent past when the echo has moved, or
// its drift has become known, and puts it to work once it has caught up.
func (c *Canceller) followAligner() {
	newest, t := c.active, c.aligner.track
	if c.trainee != nil {
		newest = c.trainee
	}
	if newest.track != t || c.trainee == nil && math.Abs(t.drift-newest.drift) > max(driftTolerance, 3*t.driftError()) {
		c.train(c.newLane(max(t.since, c.heard.end-replayLength) / Block * Block))
	}
	if c.trainee == nil {
		return
	}
	for range replaySpeed {
		if c.trainee.next >= c.active.next {
			if c.suppressor.residual.hurry(); c.trainee.track != c.active.track {
				c.suppressor.residual.forget()
			}
			c.active.close()
			c.active, c.trainee = c.trainee, nil
			return
		}
		c.cancel(c.trainee)
	}
}

func (c *Canceller) newLane(from int64) *lane {
	t := c.aligner.track
	return &lane{filter: newFilter(Rate, Block, tail), track: t, drift: t.drift, next: min(from, max(0, c.heard.end-Block))}
}

func (c *Canceller) train(l *lane) {
	if c.trainee != nil {
		c.trainee.close()
	}
	c.trainee = l
}

// cancel runs a lane's next block.
func (c *Canceller) cancel(l *lane) {
	var microphone [Block]int16
	c.heard.read(microphone[:], l.next)
	c.played.resample(l.reference[:], l.track, l.next)
	l.cancel(microphone[:], l.reference[:], l.residual[:])
	l.next += Block
}
