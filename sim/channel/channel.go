// Package channel simulates the speech path of a call: real codecs, and what
// else a network does to audio. It works on 20 ms frames at 8 kHz, has no clock,
// and gives the same output for the same Config and input.
package channel

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	sampleRate   = 8000
	frameSamples = 160
	sampleTime   = time.Second / sampleRate
	frameTime    = frameSamples * sampleTime
	fullScale    = math.MaxInt16
)

// Frame is 20 ms of mono, linear audio.
type Frame = [frameSamples]int16

// Channel is one direction of a line. Audio meets the delay, slips and outages
// first, then the codecs, then gain, inversion, noise and clipping.
type Channel struct {
	config  Config
	random  *rand.Rand
	elapsed time.Duration
	queue   []int16 // the audio under way
	codecs  []transcoder
}

// New returns a channel, which the caller must close. If the build lacks one of
// its codecs, the error matches codec.ErrNotBuilt.
func New(config Config) (*Channel, error) { return newChannel(config, 0) }

func newChannel(config Config, stream uint64) (*Channel, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	c := &Channel{
		config: config,
		random: rand.New(rand.NewPCG(config.Seed, stream)),
		queue:  make([]int16, config.Delay/sampleTime),
	}
	for _, name := range config.Codecs {
		t, err := newTranscoder(name, config.DTX)
		if err != nil {
			c.Close()
			return nil, err
		}
		c.codecs = append(c.codecs, t)
	}
	return c, nil
}

// Close frees the codecs.
func (c *Channel) Close() {
	for _, t := range c.codecs {
		t.close()
	}
	c.codecs = nil
}

// Pass takes the next frame and writes the one that comes out. The two may be the same.
func (c *Channel) Pass(in, out *Frame) {
	c.delay(in, out)
	erased := c.random.Float64() < c.config.Erasures
	if c.inOutage() || erased && len(c.codecs) == 0 {
		*out = Frame{}
	}
	for i, t := range c.codecs {
		t.transcode(out, erased && i == 0)
	}
	c.distort(out)
	c.elapsed += frameTime
}

func (c *Channel) delay(in, out *Frame) {
	for _, s := range c.config.Slips {
		switch samples := int(s.By / sampleTime); {
		case s.At.Truncate(frameTime) != c.elapsed:
		case samples > 0:
			c.queue = slices.Insert(c.queue, 0, make([]int16, samples)...)
		default:
			c.queue = slices.Delete(c.queue, 0, min(-samples, len(c.queue)))
		}
	}
	c.queue = append(c.queue, in[:]...)
	copy(out[:], c.queue)
	c.queue = slices.Delete(c.queue, 0, frameSamples)
}

func (c *Channel) inOutage() bool {
	return slices.ContainsFunc(c.config.Outages, func(o Outage) bool { return o.From <= c.elapsed && c.elapsed < o.Until })
}

func (c *Channel) distort(frame *Frame) {
	gain, limit := amplitude(c.config.Gain), math.Inf(1)
	if c.config.Invert {
		gain = -gain
	}
	if c.config.Clip > 0 {
		limit = c.config.Clip * fullScale
	}
	for i, sample := range frame {
		x := gain * float64(sample)
		if c.config.Noise > 0 {
			x += c.config.Noise * fullScale * c.random.NormFloat64()
		}
		frame[i] = saturate(min(max(x, -limit), limit))
	}
}

func saturate(x float64) int16 { return int16(min(max(math.Round(x), math.MinInt16), math.MaxInt16)) }
