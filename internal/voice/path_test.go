package voice_test

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/internal/wav"
)

var transfer = []string{"msd_requested", "tx_begin", "llack", "hlack 2"}

func TestSpeech(t *testing.T) {
	withPath(t, "passes both ways at either rate, unless muted", cabin, func(t *testing.T, b *fixture) {
		far := b.call(8000, true)
		for _, rate := range []int{8000, 16000, 8000} {
			far.with(func() { far.setRate(rate) })
			b.expectTalk(far, amplitude, amplitude)
			far.with(func() { assert.False(t, far.dataMode) })
			b.Mute(true)
			b.expectTalk(far, 0, 0)
			far.with(func() { assert.True(t, far.dataMode) })
			b.Mute(false)
			time.Sleep(30 * ms)
		}
		b.expect()
	})
	withPath(t, "the devices are open and the clock runs only in a call", cabin, func(t *testing.T, b *fixture) {
		time.Sleep(time.Hour)
		assert.False(t, b.microphone.InUse() || b.speaker.InUse())
		far := b.call(8000, false)
		time.Sleep(990 * ms)
		assert.True(t, b.microphone.InUse() && b.speaker.InUse())
		b.Disconnect()
		time.Sleep(13 * time.Hour)
		assert.False(t, b.microphone.InUse() || b.speaker.InUse())
		far.with(func() { assert.Equal(t, 50, far.frames) })
	})
	withPath(t, "without devices there is silence and no fault", voice.Config{}, func(_ *testing.T, b *fixture) {
		b.Indicate(voice.Calling)
		b.Check()
		b.expectTalk(b.call(16000, true), 0, 0)
		b.expect()
	})
	for _, ppm := range []float64{-2000, 2000} {
		withPath(t, fmt.Sprint("drift leaves no gap, ppm ", ppm), cabin, func(t *testing.T, b *fixture) {
			b.microphone.SetDrift(ppm)
			b.speaker.SetDrift(ppm)
			stream := &steadyStream{frame: slices.Repeat([]int16{1000}, 320)}
			b.microphone.Say(slices.Repeat([]int16{1000}, 121*voice.Rate))
			b.Connect(stream, false)
			time.Sleep(2 * time.Minute)
			assert.EqualValues(t, 1000, slices.Min(b.speaker.Heard()[voice.Rate/5:]))
			b.Close()
			assert.Less(t, stream.silent, 5)
		})
	}
}

// steadyStream always hears one frame, and counts the frames sent with a gap.
type steadyStream struct {
	frame  []int16
	silent int
}

func (l *steadyStream) Receive() []int16 { return l.frame }
func (l *steadyStream) SetDataMode(bool) {}
func (l *steadyStream) Send(frame []int16) {
	if slices.Contains(frame, 0) {
		l.silent++
	}
}

func TestInband(t *testing.T) {
	for _, rate := range []int{8000, 16000} {
		withPath(t, fmt.Sprint("push, then a pull over speech, at ", rate), cabin, func(t *testing.T, b *fixture) {
			b.Mute(true)
			far := b.call(rate, true)
			b.StartPush()
			time.Sleep(12 * time.Second)
			b.expect(transfer...)
			far.expectMSD(t, msd)
			assert.Zero(t, sounding(b.speaker.Heard()))

			b.Mute(false)
			b.expectTalk(far, amplitude, amplitude)
			require.NoError(t, b.SetMSD([]byte("fresh")))
			b.microphone.Say(sine(occupantHz, voice.Rate, 0, 12*voice.Rate))
			far.with(far.psap.Pull)
			time.Sleep(600 * ms)
			b.speaker.Heard()
			time.Sleep(4 * time.Second)
			assert.Zero(t, sounding(b.speaker.Heard()), "the PSAP's signal")
			far.with(func() { assert.True(t, far.dataMode) })
			time.Sleep(8 * time.Second)
			b.expect(transfer...)
			far.expectMSD(t, []byte("fresh"))
			b.expectTalk(far, amplitude, amplitude)
		})
	}
	withPath(t, "an ordinary call does not answer", cabin, func(t *testing.T, b *fixture) {
		far := b.call(8000, false)
		b.StartPush()
		far.with(far.psap.Pull)
		time.Sleep(5 * time.Second)
		b.expect()
		assert.Zero(t, slices.Max(far.heard()))
	})
	withPath(t, "an erased MSD is not sent, nor one too long taken", cabin, func(t *testing.T, b *fixture) {
		far := b.call(8000, true)
		require.NoError(t, b.SetMSD(nil))
		assert.ErrorContains(t, b.SetMSD(make([]byte, 141)), "141 bytes")
		far.with(far.psap.Pull)
		time.Sleep(5 * time.Second)
		assert.Contains(t, b.taken(), "tx_abandoned")
		far.expectMSD(t, make([]byte, len(msd)))
	})
	for name, stop := range map[string]func(*voice.Path){"StopPush": (*voice.Path).StopPush, "Abort": (*voice.Path).Abort} {
		withPath(t, name+" silences the modem", cabin, func(t *testing.T, b *fixture) {
			far := b.call(8000, true)
			b.StartPush()
			time.Sleep(190 * ms)
			stop(b.Path)
			assert.Positive(t, slices.Max(far.heard()))
			time.Sleep(3 * time.Second)
			assert.Zero(t, slices.Max(far.heard()))
		})
	}
}

// brokenStream panics instead of decoding.
type brokenStream struct{ *farEnd }

func (brokenStream) Receive() []int16 { panic("bad packet") }

func TestFaults(t *testing.T) {
	for name, condition := range map[string]mock.CardCondition{
		"vanishes": mock.CardUnplugged, "hangs": mock.CardHung, "panics": mock.CardPanicking,
	} {
		withPath(t, "a device that "+name+" leaves the rest, and returns", cabin, func(t *testing.T, b *fixture) {
			far := b.call(8000, true)
			time.Sleep(time.Second)
			b.microphone.Set(condition)
			far.with(far.psap.Pull)
			time.Sleep(12 * time.Second)
			assert.ElementsMatch(t, append([]string{"microphone fault"}, transfer...), b.taken())
			b.expectTalk(far, 0, amplitude)

			b.microphone.Set(mock.CardWorking)
			b.speaker.Set(condition)
			time.Sleep(5 * time.Second)
			assert.ElementsMatch(t, []string{"microphone recovered", "speaker fault"}, b.taken())
			b.expectTalk(far, amplitude, 0)

			b.speaker.Set(mock.CardWorking)
			time.Sleep(2 * time.Second)
			b.expectTalk(far, amplitude, amplitude)
			b.expect("speaker recovered")
		})
	}
	withPath(t, "a stream that panics still carries the occupants", cabin, func(_ *testing.T, b *fixture) {
		far := newFarEnd(8000)
		b.Connect(brokenStream{far}, true)
		b.expectTalk(far, amplitude, 0)
		b.Disconnect()
		time.Sleep(time.Second)
		b.expect("call_audio fault", "call_audio recovered")
	})
	withPath(t, "the self-test reports changes, in silence", cabin, func(t *testing.T, b *fixture) {
		check := func(events ...string) {
			b.Check()
			time.Sleep(time.Minute)
			b.expect(events...)
			assert.False(t, b.microphone.InUse() || b.speaker.InUse())
		}
		check()
		b.speaker.Set(mock.CardHung)
		check("speaker fault")
		check()
		b.speaker.Set(mock.CardWorking)
		check("speaker recovered")
		assert.Zero(t, sounding(b.speaker.Heard()))

		b.Check()
		time.Sleep(50 * ms)
		far := b.call(8000, true)
		b.Check()
		b.expectTalk(far, amplitude, amplitude)
	})
	withPath(t, "Check names each fault", voice.Config{}, func(t *testing.T, b *fixture) {
		assert.Empty(t, voice.Check(&b.audio, cabin))
		b.speaker.Set(mock.CardHung)
		faults := voice.Check(&b.audio, voice.Config{
			Microphone: "alsa:absent", Speaker: cabin.Speaker,
			Prompts: map[voice.Indication]string{"ringing": "ring.wav"},
		})
		require.Len(t, faults, 3)
		assert.ErrorIs(t, faults[0].Err, fs.ErrNotExist)
		assert.ErrorContains(t, faults[1].Err, "no sound has passed")
		assert.ErrorContains(t, faults[2].Err, `no indication "ringing"`)
	})
}

func TestIndications(t *testing.T) {
	withPath(t, "each has its own sound, and three repeat", cabin, func(t *testing.T, b *fixture) {
		var sounds [][]int16
		for i, indication := range []voice.Indication{
			voice.Triggered, voice.Calling, voice.SendingData, voice.Connected, voice.Ended, voice.Failed, voice.Cancelled,
		} {
			b.Indicate(indication)
			time.Sleep(3 * time.Second)
			sound := slices.DeleteFunc(b.speaker.Heard(), func(s int16) bool { return s == 0 })[:2500]
			assert.False(t, slices.ContainsFunc(sounds, func(s []int16) bool { return slices.Equal(s, sound) }), indication)
			sounds = append(sounds, sound)
			time.Sleep(4 * time.Second)
			assert.Equal(t, i < 3, sounding(b.speaker.Heard()) > 0, indication)
			b.Indicate(voice.Quiet)
			time.Sleep(time.Second)
			assert.False(t, b.speaker.InUse())
			b.speaker.Heard()
		}
	})
	withPath(t, "they stay off the stream, and stop repeating once it is heard", cabin, func(t *testing.T, b *fixture) {
		b.Mute(true)
		far := b.call(16000, true)
		far.with(func() { far.quiet = true })
		b.Indicate(voice.SendingData)
		time.Sleep(6 * time.Second)
		assert.InDelta(t, 4*180*ms, sounding(b.speaker.Heard()), float64(100*ms))
		b.Mute(false)
		time.Sleep(time.Minute)
		assert.Less(t, sounding(b.speaker.Heard()), 200*ms)
		assert.Zero(t, slices.Max(far.heard()))
	})

	dir := t.TempDir()
	prompts := cabin
	prompts.Prompts = map[voice.Indication]string{}
	for indication, seconds := range map[voice.Indication]int{voice.Connected: 5, voice.Ended: 31, voice.Cancelled: 0} {
		prompts.Prompts[indication] = filepath.Join(dir, string(indication)+".wav")
		require.NoError(t, wav.WriteFile(prompts.Prompts[indication], 11025, sine(2000, 11025, 0, seconds*11025)))
	}
	withPath(t, "a prompt plays whole, and a bad one gives way to its tone", prompts, func(t *testing.T, b *fixture) {
		b.expect("prompts fault")
		for indication, length := range map[voice.Indication]time.Duration{
			voice.Connected: 5 * time.Second, voice.Ended: 600 * ms, voice.Cancelled: 420 * ms,
		} {
			b.Indicate(indication)
			time.Sleep(10 * time.Second)
			assert.Equal(t, length, sounding(b.speaker.Heard()))
		}
	})
	withPath(t, "a prompt yields to the operator", prompts, func(t *testing.T, b *fixture) {
		b.call(8000, true)
		b.Indicate(voice.Connected)
		time.Sleep(700 * ms)
		assert.InDelta(t, amplitude/5, level(b.speaker.Heard(), 2000, voice.Rate), amplitude/10)
		time.Sleep(time.Second)
		assert.Less(t, level(b.speaker.Heard(), 2000, voice.Rate), 10.0)
	})
}
