package voice_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/voice"
)

func (b *fixture) startLoopTest() <-chan error {
	outcome := make(chan error, 1)
	b.TestLoop(func(err error) { outcome <- err })
	return outcome
}

func noise(level float64, length int) []int16 {
	random, s := rand.New(rand.NewPCG(7, 8)), make([]int16, length)
	for i := range s {
		s[i] = int16(level * random.NormFloat64())
	}
	return s
}

func TestAcousticLoop(t *testing.T) {
	for name, c := range map[string]struct {
		room       []mock.Reflection
		background []int16
		peak       int16 // of the tone
		want       error
	}{
		"a quiet cabin needs only the quiet tone": {room: []mock.Reflection{{Delay: 3 * ms, Gain: 0.05}}, peak: 1000},
		"a slow amplifier":                        {room: []mock.Reflection{{Delay: 400 * ms, Gain: 0.5}}, peak: 1000},
		"a cabin that swallows one pitch":         {room: []mock.Reflection{{Gain: 0.3}, {Delay: ms / 2, Gain: 0.3}}, peak: 1000},
		"a noisy cabin needs the louder one":      {[]mock.Reflection{{Gain: 0.2}}, noise(900, 6*voice.Rate), 4000, nil},
		"silence is a fault":                      {peak: 4000, want: voice.ErrNotHeard},
		"so is noise that begins with the tone":   {nil, append(make([]int16, voice.Rate/4), noise(5000, 6*voice.Rate)...), 4000, voice.ErrNotHeard},
		"and a whistle":                           {nil, append(make([]int16, voice.Rate/4), sine(1000, voice.Rate, 0, 6*voice.Rate)...), 4000, voice.ErrNotHeard},
	} {
		withPath(t, name, cabin, func(t *testing.T, b *fixture) {
			b.microphone.Hear(b.speaker, c.room...)
			b.microphone.Say(c.background)
			assert.Equal(t, c.want, <-b.startLoopTest())
			assert.InDelta(t, c.peak, slices.Max(b.speaker.Heard()), 20)
			time.Sleep(time.Second)
			assert.False(t, b.microphone.InUse() || b.speaker.InUse())
		})
	}
	withPath(t, "the fault lasts until a test passes", cabin, func(t *testing.T, b *fixture) {
		b.microphone.Set(mock.CardUnplugged)
		assert.Equal(t, voice.ErrNotHeard, <-b.startLoopTest())
		b.expect("microphone fault", "acoustic_loop fault")
		b.microphone.Set(mock.CardWorking)
		b.microphone.Hear(b.speaker, mock.Reflection{Gain: 1})
		assert.NoError(t, <-b.startLoopTest())
		b.expect("microphone recovered", "acoustic_loop recovered")
		assert.NoError(t, voice.CheckLoop(&b.audio, cabin))
	})
	withPath(t, "a call ends it at once, and bars it", cabin, func(t *testing.T, b *fixture) {
		outcome := b.startLoopTest()
		assert.Equal(t, voice.ErrBusy, <-b.startLoopTest())
		time.Sleep(310 * ms)
		began, far := time.Now(), b.call(8000, true)
		assert.Equal(t, voice.ErrBusy, <-outcome)
		assert.LessOrEqual(t, time.Since(began), 20*ms)
		assert.Equal(t, voice.ErrBusy, <-b.startLoopTest())
		b.expectTalk(far, amplitude, amplitude)
		b.expect()
	})
	withPath(t, "so does an indication, and closing", cabin, func(t *testing.T, b *fixture) {
		for _, interrupt := range []func(){func() { b.Indicate(voice.Cancelled) }, b.Close} {
			time.Sleep(time.Second)
			outcome := b.startLoopTest()
			time.Sleep(310 * ms)
			interrupt()
			assert.Equal(t, voice.ErrBusy, <-outcome)
		}
	})
	withPath(t, "files cannot hear each other", voice.Config{Microphone: "file:a.wav", Speaker: cabin.Speaker}, func(t *testing.T, b *fixture) {
		assert.Equal(t, voice.ErrNoCabin, <-b.startLoopTest())
	})
}

func TestEarlyMedia(t *testing.T) {
	withPath(t, "replaces the calling tone only while it has sound", cabin, func(t *testing.T, b *fixture) {
		const callingHz = 660
		listen := func(d time.Duration, hertz int) float64 {
			time.Sleep(200 * ms)
			b.speaker.Heard()
			time.Sleep(d)
			return level(b.speaker.Heard(), hertz, voice.Rate)
		}
		far := newFarEnd(8000)
		far.quiet = true
		b.microphone.Say(sine(occupantHz, voice.Rate, 0, 10*voice.Rate))
		b.Indicate(voice.Calling)
		b.PlayEarly(far)
		time.Sleep(4 * time.Second)
		assert.Greater(t, listen(3*time.Second, callingHz), 500.0)
		far.with(func() { far.quiet = false })
		assert.Less(t, listen(3*time.Second, callingHz), 100.0)
		assert.InDelta(t, amplitude, listen(time.Second, operatorHz), amplitude/10)
		far.with(func() { far.quiet = true })
		assert.Zero(t, listen(5*time.Second, callingHz), "a pause in a ringing tone")
		assert.Greater(t, listen(4*time.Second, callingHz), 500.0)
		assert.Greater(t, level(far.heard(), occupantHz, 8000), amplitude/3.0)

		far.with(func() { far.quiet = false })
		b.Connect(far, true)
		b.expectTalk(far, amplitude, amplitude)
	})
}
