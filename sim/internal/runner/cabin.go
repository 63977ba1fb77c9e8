package runner

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// acoustics is how the cabin's microphone hears its speaker.
type acoustics struct {
	echoes bool
	delay  time.Duration
	gain   int // dB
	drift  int // parts in a million by which the speaker's clock is fast

	deadSpeaker, deadMicrophone bool
}

func (a acoustics) reflections() []mock.Reflection {
	switch gain := math.Pow(10, float64(a.gain)/20); {
	case a.deadSpeaker:
		return nil
	case a.echoes:
		return []mock.Reflection{
			{Delay: a.delay, Gain: 0.8 * gain},
			{Delay: a.delay + 7*time.Millisecond, Gain: -0.3 * gain},
			{Delay: a.delay + 24*time.Millisecond, Gain: 0.15 * gain},
		}
	default: // enough for the loop test, and too little for the operator to notice
		return []mock.Reflection{{Gain: 0.02}}
	}
}

// cabin holds the acoustics, which steps change while the devices are open.
type cabin struct {
	mu sync.Mutex
	acoustics
}

func (c *cabin) current() acoustics {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.acoustics
}

func (w *world) changeCabin(change func(*acoustics)) {
	c := &w.speech.room
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.acoustics)
	w.board.cabin.Hear(w.board.cabin, c.reflections()...)
}

// soundCards is the unit's hal.Audio: the cabin, with its occupants, and the modem's card.
type soundCards struct{ *world }

func (c soundCards) OpenMicrophone(name string, rate int) (microphone hal.Microphone, err error) {
	if name == modemCard && c.modem != nil {
		return c.modem.SoundCard().OpenMicrophone(name, rate)
	}
	c.changeCabin(func(*acoustics) {
		c.board.cabin.SetDrift(0)
		microphone, err = c.board.audio.OpenMicrophone(name, rate)
	})
	if err != nil {
		return nil, err
	}
	return &occupant{Microphone: microphone, cabin: &c.speech.room}, nil
}

func (c soundCards) OpenSpeaker(name string, rate int) (speaker hal.Speaker, err error) {
	if name == modemCard && c.modem != nil {
		return c.modem.SoundCard().OpenSpeaker(name, rate)
	}
	c.changeCabin(func(a *acoustics) {
		c.board.cabin.SetDrift(float64(a.drift))
		speaker, err = c.board.audio.OpenSpeaker(name, rate)
	})
	if err != nil {
		return nil, err
	}
	return listener{speaker, c.world}, nil
}

var occupantCycle = occupantHum.cycle(voice.Rate)

// occupant hums into the microphone.
type occupant struct {
	hal.Microphone
	cabin *cabin
	phase int
}

func (o *occupant) Read(samples []int16) error {
	if err := o.Microphone.Read(samples); err != nil {
		return err
	}
	if o.cabin.current().deadMicrophone {
		clear(samples)
		return nil
	}
	for i, echo := range samples {
		samples[i] = int16(min(max(int(echo)+int(occupantCycle[o.phase]), math.MinInt16), math.MaxInt16))
		if o.phase++; o.phase == len(occupantCycle) {
			o.phase = 0
		}
	}
	return nil
}

// listener is an occupant who listens for the operator's hum.
type listener struct {
	hal.Speaker
	world *world
}

func (l listener) Write(samples []int16) error {
	w := l.world
	if err := l.Speaker.Write(samples); err != nil {
		return err
	}
	w.board.cabin.Heard() // nobody asks for the recording
	present := !w.speech.room.current().deadSpeaker && operatorHum.in(samples, voice.Rate)
	if slices.Max(samples) > humLevel/10 {
		w.speech.sounded(w.now())
	}
	if w.speech.current() != "" {
		w.hear(&w.speech.cabin, present)
	} else if w.speech.beginsEarlyMedia(present) {
		w.add(timeline.Entry{Kind: timeline.Speech, From: timeline.Unit, Text: speechEarly})
	}
	return nil
}
