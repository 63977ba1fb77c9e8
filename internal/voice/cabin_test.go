package voice_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/internal/voice"
	sounds "github.com/ecall/ecall/test/cabin"
)

// tape is a wideband Stream that plays a recording and makes another.
type tape struct {
	mu          sync.Mutex
	plays, sent []int16
}

func (t *tape) SetDataMode(bool) {}

func (t *tape) Receive() []int16 {
	frame := make([]int16, voice.Rate/50)
	t.plays = t.plays[copy(frame, t.plays):]
	return frame
}

func (t *tape) Send(frame []int16) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sent = append(t.sent, frame...)
}

// after waits, and returns what was sent meanwhile.
func (t *tape) after(d time.Duration) (sent []int16) {
	time.Sleep(d)
	t.mu.Lock()
	defer t.mu.Unlock()
	sent, t.sent = t.sent, nil
	return sent
}

func TestEchoCancellation(t *testing.T) {
	if !echo.Available {
		t.Skip(echo.ErrNotBuilt)
	}
	config := cabin
	config.CancelEcho = true
	room := []mock.Reflection{{Delay: 30 * ms, Gain: 0.8}, {Delay: 37 * ms, Gain: -0.4}, {Delay: 55 * ms, Gain: 0.2}}
	operator := sounds.Babble(3, voice.Rate, 12*time.Second, -22)

	withPath(t, "two cards drift, and the speaker is reopened", config, func(t *testing.T, b *fixture) {
		b.microphone.Hear(b.speaker, room...)
		b.speaker.SetDrift(150)
		far := &tape{plays: operator}
		b.Connect(far, false)
		far.after(3 * time.Second)
		assert.Less(t, sounds.Level(far.after(time.Second)), -22-46.0)
		b.speaker.Set(mock.CardUnplugged)
		far.after(time.Second)
		b.speaker.Set(mock.CardWorking)
		assert.Less(t, sounds.Level(far.after(3*time.Second)), -22-20.0)
		assert.Less(t, sounds.Level(far.after(time.Second)), -22-46.0)
		b.microphone.Say(sounds.Babble(4, voice.Rate, 2*time.Second, -30))
		assert.InDelta(t, -30, sounds.Level(far.after(2*time.Second)), 3, "the occupant, in double talk")
	})
	withPath(t, "tones are cancelled too, but not the loop test's", config, func(t *testing.T, b *fixture) {
		b.microphone.Hear(b.speaker, room...)
		far := &tape{}
		b.Connect(far, false)
		b.Indicate(voice.Failed)
		assert.Less(t, sounds.Level(far.after(2*time.Second)), -40.0, "from a tone at -17 dB, with no time to learn")
		b.Disconnect()
		assert.NoError(t, <-b.startLoopTest())
	})
}

func TestTheRoundTripIsShort(t *testing.T) {
	for _, ppm := range []float64{0, -300, 300} {
		withPath(t, fmt.Sprint("with drift, ppm ", ppm), cabin, func(t *testing.T, b *fixture) {
			b.microphone.Hear(b.speaker, mock.Reflection{Gain: 1})
			b.microphone.SetDrift(ppm)
			b.speaker.SetDrift(ppm)
			far := &tape{plays: slices.Repeat(append(make([]int16, 9*voice.Rate), sine(operatorHz, voice.Rate, 0, voice.Rate)...), 8)}
			b.Connect(far, false)
			for range 8 {
				onset := slices.IndexFunc(far.after(10 * time.Second)[8*voice.Rate:], func(s int16) bool { return s > 1000 })
				delay := time.Duration(onset)*time.Second/voice.Rate - time.Second
				assert.InDelta(t, 62*ms, delay, float64(23*ms), "40 ms in the mock speaker, and a frame")
			}
		})
	}
}

// lateAudio's microphone is held up now and then, as on a busy machine.
type lateAudio struct {
	*mock.Audio
	hal.Microphone
	most   time.Duration
	random *rand.Rand
}

func (a *lateAudio) OpenMicrophone(name string, rate int) (_ hal.Microphone, err error) {
	a.Microphone, err = a.Audio.OpenMicrophone(name, rate)
	return a, err
}

func (a *lateAudio) Read(frame []int16) error {
	err := a.Microphone.Read(frame)
	if a.random.IntN(20) == 0 {
		time.Sleep(time.Duration(a.random.Int64N(int64(a.most))))
	}
	return err
}

func TestABusyMachineLeavesFewGaps(t *testing.T) {
	for most, limit := range map[time.Duration]int{30 * ms: 0, 90 * ms: 10} {
		synctest.Test(t, func(t *testing.T) {
			audio := &lateAudio{Audio: new(mock.Audio), most: most, random: rand.New(rand.NewPCG(1, 2))}
			audio.Add(cabin.Microphone).Say(slices.Repeat([]int16{1000}, 62*voice.Rate))
			path, far := voice.New(audio, voice.Config{Microphone: cabin.Microphone}, func(voice.Event) {}), &tape{}
			defer path.Close()
			path.Connect(far, false)
			far.after(time.Second)
			gaps := len(slices.Compact(far.after(time.Minute))) / 2
			assert.LessOrEqual(t, gaps, limit, "in a minute with 150 hold-ups of up to %v", most)
		})
	}
}
