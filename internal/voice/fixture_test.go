package voice_test

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/voice"
)

const (
	ms         = time.Millisecond
	occupantHz = 300
	operatorHz = 1400
	amplitude  = 6000
)

var (
	cabin = voice.Config{Microphone: "alsa:microphone", Speaker: "alsa:speaker"}
	msd   = []byte("any bytes will do for the modem")
)

// fixture is a Path with mock devices, in virtual time.
type fixture struct {
	*voice.Path
	t                   *testing.T
	audio               mock.Audio
	microphone, speaker *mock.SoundCard

	mu     sync.Mutex
	events []string
}

func withPath(t *testing.T, name string, config voice.Config, test func(*testing.T, *fixture)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := &fixture{t: t}
			b.microphone, b.speaker = b.audio.Add(cabin.Microphone), b.audio.Add(cabin.Speaker)
			b.Path = voice.New(&b.audio, config, b.report)
			defer b.Close()
			test(t, b)
		})
	})
}

func (b *fixture) report(e voice.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e.Kind {
	case voice.Fault, voice.Recovered:
		b.events = append(b.events, fmt.Sprint(e.Device, " ", e.Kind))
	case voice.HLAck:
		b.events = append(b.events, fmt.Sprint(e.Kind, " ", e.Value))
	default:
		b.events = append(b.events, string(e.Kind))
	}
}

// taken returns the events since it was last called.
func (b *fixture) taken() []string {
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	events := b.events
	b.events = nil
	return events
}

func (b *fixture) expect(events ...string) {
	b.t.Helper()
	assert.Equal(b.t, events, b.taken())
}

// call connects a far end whose operator speaks without pause.
func (b *fixture) call(rate int, listen bool) *farEnd {
	far := newFarEnd(rate)
	require.NoError(b.t, b.SetMSD(msd))
	b.Connect(far, listen)
	return far
}

// talk lets the occupant speak for two seconds, and returns the level at which
// each side hears the other in the last half of the second one.
func (b *fixture) talk(far *farEnd) (up, down float64) {
	b.microphone.Say(sine(occupantHz, voice.Rate, 0, 2*voice.Rate))
	time.Sleep(1500 * ms)
	far.heard()
	b.speaker.Heard()
	time.Sleep(500 * ms)
	return level(far.heard(), occupantHz, far.rate), level(b.speaker.Heard(), operatorHz, voice.Rate)
}

func (b *fixture) expectTalk(far *farEnd, wantUp, wantDown float64) {
	b.t.Helper()
	up, down := b.talk(far)
	assert.InDelta(b.t, wantUp, up, amplitude/10, "what the PSAP hears")
	assert.InDelta(b.t, wantDown, down, amplitude/10, "what the occupants hear")
}

// farEnd is a PSAP with its modem and operator, and a Stream that leads to it.
type farEnd struct {
	mu            sync.Mutex
	rate          int
	psap          *inband.PSAP
	narrow, widen *resample.Resampler
	next          []int16
	recorded      []int16
	frames        int
	dataMode      bool
	quiet         bool // the operator is
}

func newFarEnd(rate int) *farEnd {
	f := &farEnd{psap: inband.NewPSAP()}
	f.psap.SetHLAck(2)
	f.setRate(rate)
	return f
}

func (f *farEnd) with(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *farEnd) setRate(rate int) {
	f.rate, f.next = rate, make([]int16, rate/50)
	f.narrow, f.widen = resample.New(rate, 8000), resample.New(8000, rate)
}

func (f *farEnd) heard() (samples []int16) {
	f.with(func() { samples, f.recorded = f.recorded, nil })
	return samples
}

func (f *farEnd) expectMSD(t *testing.T, want []byte) {
	t.Helper()
	f.with(func() {
		got := f.psap.MSD()
		assert.Equal(t, want, got[:len(want)])
	})
}

func (f *farEnd) Receive() (frame []int16) {
	f.with(func() { frame = f.next })
	return frame
}

func (f *farEnd) Send(frame []int16) {
	f.with(func() {
		if len(frame) != f.rate/50 { // the rate has changed since Receive
			return
		}
		f.frames++
		f.recorded = append(f.recorded, frame...)
		signal := (*inband.Frame)(f.narrow.Append(nil, frame))
		f.psap.Process(signal, signal)
		if f.next = f.widen.Append(nil, signal[:]); !f.psap.Sending() && !f.quiet {
			f.next = sine(operatorHz, f.rate, f.frames*len(frame), len(frame))
		}
	})
}

func (f *farEnd) SetDataMode(on bool) { f.with(func() { f.dataMode = on }) }

func sine(hertz, rate, from, length int) []int16 {
	s := make([]int16, length)
	for i := range s {
		s[i] = int16(amplitude * math.Sin(2*math.Pi*float64(hertz)*float64(from+i)/float64(rate)))
	}
	return s
}

// level is the mean amplitude of one frequency over blocks of 20 ms.
func level(samples []int16, hertz, rate int) float64 {
	total := 0.0
	for block := range slices.Chunk(samples, rate/50) {
		var re, im float64
		for i, s := range block {
			sin, cos := math.Sincos(2 * math.Pi * float64(hertz*i) / float64(rate))
			re, im = re+float64(s)*cos, im+float64(s)*sin
		}
		total += 2 * math.Hypot(re, im)
	}
	return total / float64(max(1, len(samples)))
}

// sounding is the time for which a recording from the speaker is not silent.
func sounding(samples []int16) time.Duration {
	var total time.Duration
	for block := range slices.Chunk(samples, voice.Rate/100) {
		if slices.Max(block) > 100 {
			total += 10 * ms
		}
	}
	return total
}
