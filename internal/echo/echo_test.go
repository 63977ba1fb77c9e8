//go:build amr && cgo

package echo_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/test/cabin"
)

const (
	ms     = time.Millisecond
	second = echo.Rate // samples
)

// A short decay keeps these tests quick. The benchmarks have whole cabins.
var car = cabin.Cabin{Seed: 1, Rate: echo.Rate, Delay: 130 * ms, Decay: 15 * ms}

var operator = cabin.Babble(3, echo.Rate, 6*time.Second, -22)

func cancel(tb testing.TB, options echo.Options, far, microphone []int16) ([]int16, *echo.Canceller) {
	c, err := echo.New(options)
	require.NoError(tb, err)
	tb.Cleanup(c.Close)
	return c.Recording(far, microphone, echo.Rate), c
}

// loss is how much quieter the output is from a time on.
func loss(microphone, out []int16, from int) float64 {
	return cabin.Level(microphone[from:]) - cabin.Level(out[from:])
}

func TestDelayAndDriftAreFoundAndCured(t *testing.T) {
	for delay, ppm := range map[time.Duration]float64{0: 100, 550 * ms: -400} {
		room := car
		room.Delay, room.Drift = delay, ppm
		microphone := room.Microphone(operator[:5*second], nil)
		out, c := cancel(t, echo.Options{FilterOnly: true}, operator, microphone)
		found, drift, ok := c.Alignment()
		require.True(t, ok)
		assert.InDelta(t, delay+echo.SpeakerLead, found, float64(4*ms))
		assert.InDelta(t, ppm, drift, 3)
		assert.Greater(t, loss(microphone, out, 3*second), 25.0, "by the filter alone")
	}
}

func TestEchoLoss(t *testing.T) {
	random, hiss, tones := rand.New(rand.NewPCG(1, 2)), make([]int16, 4*second), make([]int16, 4*second)
	for i := range hiss {
		hiss[i] = int16(2000 * random.NormFloat64())
		tones[i] = int16(8000 * math.Sin(2*math.Pi*660*float64(i)/second) * max(0, math.Sin(4*math.Pi*float64(i)/second)))
	}
	clipping := car
	clipping.Clip, clipping.Gain = 8, 3
	for name, c := range map[string]struct {
		room cabin.Cabin
		far  []int16
	}{"speech": {car, operator[:4*second]}, "a clipping speaker": {clipping, operator[:4*second]}, "steady noise": {car, hiss}, "tones": {car, tones}} {
		microphone := c.room.Microphone(c.far, nil)
		out, _ := cancel(t, echo.Options{}, c.far, microphone)
		assert.Greater(t, loss(microphone, out, 3*second), 46.0, name)
		assert.Greater(t, loss(microphone, out, 0), 20.0, "%s, from the first word", name)
	}
}

func TestAChangedEchoIsFollowed(t *testing.T) {
	before := car.Microphone(operator, nil)
	for name, change := range map[string]func(*cabin.Cabin){
		"two samples slip":  func(c *cabin.Cabin) { c.Delay += ms / 8 },
		"an under-run":      func(c *cabin.Cabin) { c.Delay += 30 * ms },
		"a device reopens":  func(c *cabin.Cabin) { c.Delay += 300 * ms },
		"an over-run":       func(c *cabin.Cabin) { c.Delay -= 100 * ms },
		"the volume is up":  func(c *cabin.Cabin) { c.Gain += 6 },
		"the cabin changes": func(c *cabin.Cabin) { c.Seed++ },
	} {
		room := car
		change(&room)
		microphone := slices.Concat(before[:5*second/2], room.Microphone(operator, nil)[5*second/2:])
		out, _ := cancel(t, echo.Options{}, operator, microphone)
		t.Logf("%s: %.0f dB from the change, %.0f dB from 2 s later", name, loss(microphone, out, 5*second/2), loss(microphone, out, 9*second/2))
		assert.Greater(t, loss(microphone, out, 9*second/2), 40.0, name)
	}
}

func TestTheOccupantsAndTheBackgroundAreKept(t *testing.T) {
	noisy := car
	noisy.Noise = -50
	background := noisy.Microphone(make([]int16, len(operator)), nil)

	out, _ := cancel(t, echo.Options{}, operator, noisy.Microphone(operator, nil))
	assert.InDelta(t, 0, loss(background, out, 3*second), 3, "the background, while the operator speaks")

	groan := cabin.Groan(echo.Rate, 6*time.Second, -37)
	clear(groan[:2*second])
	out, _ = cancel(t, echo.Options{}, operator, car.Microphone(operator, groan))
	assert.Less(t, cabin.Lost(groan, out, echo.Rate), 8.0, "a groan 15 dB under the echo")

	whisper := cabin.Babble(4, echo.Rate, 3*time.Second, -60)
	out, _ = cancel(t, echo.Options{}, nil, whisper)
	assert.InDelta(t, 0, cabin.Lost(whisper, out, echo.Rate), 1, "a whisper alone")
}

func TestOptions(t *testing.T) {
	noisy := car
	noisy.Noise = -50
	background := noisy.Microphone(make([]int16, 2*second), nil)
	for _, dB := range []int{0, 10} {
		out, _ := cancel(t, echo.Options{NoiseSuppression: dB}, nil, background)
		assert.InDelta(t, dB, loss(background, out, second), 2)
	}
	for level, want := range map[float64]float64{-45: 2, -20: 0} {
		voice := cabin.AtLevel(operator[:4*second], level)
		out, _ := cancel(t, echo.Options{Boost: 2}, nil, voice)
		assert.InDelta(t, want, -loss(voice, out, 3*second), 0.5)
	}
}

func FuzzCanceller(f *testing.F) {
	f.Add([]byte{200, 1, 0, 255, 90, 90, 3, 7})
	f.Fuzz(func(t *testing.T, script []byte) {
		c, err := echo.New(echo.Options{})
		require.NoError(t, err)
		defer c.Close()
		for _, step := range script[:min(len(script), 100)] { // the devices stop and start at will
			c.Played(operator[:int(step)*100])
			c.Process(slices.Clone(operator[:int(step%8)*echo.Block]))
		}
		c.Played(make([]int16, 2*second))
		voice := operator[:second]
		c.Process(make([]int16, second))
		assert.Less(t, loss(voice, c.Recording(nil, voice, echo.Rate), 0), 3.0)
	})
}

func BenchmarkFrame(b *testing.B) {
	const frame = 2 * echo.Block
	microphone := car.Microphone(operator, nil)
	_, c := cancel(b, echo.Options{}, nil, nil)
	var work [frame]int16
	for at := 0; b.Loop(); at = (at + frame) % len(operator) {
		c.Played(operator[at:][:frame])
		copy(work[:], microphone[at:])
		c.Process(work[:])
	}
	b.ReportAllocs()
}
