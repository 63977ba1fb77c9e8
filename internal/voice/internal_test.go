package voice

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/wav"
)

func TestElasticKeepsItsDelayUnderDrift(t *testing.T) {
	for _, ratio := range []float64{0.997, 0.9999, 1, 1.0001, 1.003} {
		e := newElastic(narrowRate, modemMargin)
		burst, frame := slices.Repeat([]int16{1}, 2*narrowFrame), make([]int16, narrowFrame)
		gaps, deepest, due := 0, 0, 0.0
		for range 20 * 60 * framesPerSecond {
			for due += ratio; due >= 2; due -= 2 {
				e.put(burst)
			}
			if e.take(frame); frame[0] == 0 {
				gaps++
			}
			deepest = max(deepest, len(e.samples))
		}
		assert.LessOrEqual(t, gaps, 4, "only those at the start, at %v", ratio)
		assert.LessOrEqual(t, deepest, 7*narrowFrame, "at %v", ratio)
	}
}

func TestElasticSkipsABacklogUnlessHeld(t *testing.T) {
	for held, want := range map[bool]int{false: modemMargin, true: capacity - 1} {
		e, frame := newElastic(narrowRate, modemMargin), make([]int16, narrowFrame)
		e.hold(held)
		for range 100 {
			e.put(frame)
		}
		for range framesPerSecond {
			e.put(frame)
			e.take(frame)
		}
		assert.Len(t, e.samples, want*narrowFrame)
	}
}

func TestAlignment(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	generate := func(f func(t float64) float64) []int16 {
		s := make([]int16, 5*narrowRate)
		for i := range s {
			s[i] = int16(min(max(f(float64(i)/narrowRate), math.MinInt16), math.MaxInt16))
		}
		return s
	}
	chord := func(t float64) float64 { return math.Sin(1900*t) + math.Sin(4100*t)/2 }
	var signal []int16
	psap := inband.NewPSAP()
	psap.Pull()
	for range 5 * framesPerSecond {
		var frame inband.Frame
		psap.Process(&frame, &frame)
		signal = append(signal, frame[:]...)
	}
	for name, sound := range map[string]struct {
		samples  []int16
		tellable bool
	}{
		"speech band": {generate(func(t float64) float64 { return 4000 * chord(t) }), true},
		"hiss":        {generate(func(float64) float64 { return 20 * random.NormFloat64() }), true},
		"A-law":       {wav.AppendSamples(nil, g711.DecodeAlaw(g711.EncodeAlaw(wav.AppendPCM(nil, signal)))), true},
		"in-band":     {signal, true},
		"silence":     {make([]int16, narrowRate), false},
		"clipped":     {generate(func(t float64) float64 { return 200000 * chord(t) }), false},
		"eight bits":  {generate(func(t float64) float64 { return 256 * math.Round(60*chord(t)) }), false},
	} {
		pcm := wav.AppendPCM(nil, sound.samples)
		assert.Zero(t, realignments(pcm), name)
		if sound.tellable {
			assert.Equal(t, 1, realignments(pcm[1:]), name)
		}
	}
}

func realignments(pcm []byte) (count int) {
	var a alignment
	for ; len(pcm) > 2*narrowFrame; pcm = pcm[2*narrowFrame:] {
		if a.lost(pcm[:2*narrowFrame]) {
			count++
			pcm = pcm[1:]
		}
	}
	return count
}

func FuzzReadPCM(f *testing.F) {
	f.Add(bytes.Repeat([]byte{0, 0x70, 1, 0x90}, 500))
	f.Fuzz(func(t *testing.T, pcm []byte) {
		e := newElastic(narrowRate, modemMargin)
		require.Error(t, readPCM(bytes.NewReader(pcm), e))
		assert.LessOrEqual(t, len(e.samples), min(len(pcm)/2, capacity*narrowFrame))
	})
}

type fixedStream []int16

func (l fixedStream) Receive() []int16 { return l }
func (fixedStream) Send([]int16)       {}
func (fixedStream) SetDataMode(bool)   {}

// busyTick returns a tick of an eCall in which both sides are speaking.
func busyTick(frame int) func() {
	speech := tunes[Ended].synthesise(toneLevel)[wideFrame:]
	c := newClock(nil, Config{}, func(Event) {})
	c.connect(fixedStream(speech[:frame]), true)
	return func() {
		c.microphone.buffer.put(speech[:wideFrame])
		c.tick()
	}
}

func TestATickAllocatesNothing(t *testing.T) {
	assert.Zero(t, testing.AllocsPerRun(100, busyTick(narrowFrame)))
	assert.Zero(t, testing.AllocsPerRun(100, busyTick(wideFrame)))
}

func BenchmarkTick(b *testing.B) {
	for name, frame := range map[string]int{"8kHz": narrowFrame, "16kHz": wideFrame} {
		b.Run(name, func(b *testing.B) {
			for tick := busyTick(frame); b.Loop(); {
				tick()
			}
		})
	}
}
