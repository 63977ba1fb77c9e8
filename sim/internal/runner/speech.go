package runner

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// Muting is seen from outside the firmware: the occupants and the operator each hum
// a tone, and the other end listens for it.

const (
	speechTwoWay   = "two-way"
	speechUplink   = "uplink-only"
	speechDownlink = "downlink-only"
	speechMuted    = "muted"

	narrowRate = 8000
	humLevel   = 3000
	// A hum is heard after so many frames with it, and gone after so many without.
	framesToHear, framesToMiss = 4, 10
)

// hum is a tone in hertz: a multiple of 50, so that 20 ms hold whole periods, and
// away from the in-band modem's tones and the unit's.
type hum float64

const (
	occupantHum hum = 1350
	operatorHum hum = 1150
)

// cycle returns 20 ms of the tone.
func (h hum) cycle(rate int) []int16 {
	samples := make([]int16, rate/50)
	for i := range samples {
		samples[i] = int16(humLevel * math.Sin(2*math.Pi*float64(h)*float64(i)/float64(rate)))
	}
	return samples
}

// in is Goertzel's test: the tone must be loud, and a good part of the frame.
func (h hum) in(frame []int16, rate int) bool {
	k := 2 * math.Cos(2*math.Pi*float64(h)/float64(rate))
	var a, b, energy float64
	for _, sample := range frame {
		x := float64(sample)
		a, b, energy = x+k*a-b, a, energy+x*x
	}
	n := float64(len(frame))
	toneEnergy := 2 * (a*a + b*b - k*a*b) / n
	return toneEnergy > energy/3 && toneEnergy/n > humLevel*humLevel/200
}

// ear follows whether one hum gets through.
type ear struct {
	hears   bool
	against int // frames in a row that say otherwise
}

func (e *ear) listen(present bool) {
	if e.against++; present == e.hears {
		e.against = 0
	}
	if (present && e.against >= framesToHear) || e.against >= framesToMiss {
		*e = ear{hears: present}
	}
}

// speech follows who hears whom.
type speech struct {
	mu          sync.Mutex
	state       string // empty outside a call
	psap, cabin ear
	line        string        // the call in which the PSAP last heard the occupants
	lastCause   time.Duration // when speech last worked, or had a reason not to
	excused     bool          // the scenario has broken the audio path
}

func (s *speech) current() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

func (s *speech) setCall(connected bool, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state, s.line, s.psap, s.cabin, s.lastCause = "", "", (ear{}), (ear{}), now; connected {
		s.state = speechMuted
	}
}

func (s *speech) interrupted(now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastCause = now
}

func (s *speech) excuse() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.excused = true
}

// mutedLimit is the longest that an in-band transfer may keep speech muted.
func (w *world) mutedLimit() time.Duration {
	t := w.config.Rules
	return t.T3 + t.T5 + t.T6 + t.T7 + 2*time.Second
}

// hear takes one frame's finding, and enforces that speech is never left muted.
func (w *world) hear(e *ear, present bool) {
	s := &w.speech
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == "" {
		return
	}
	e.listen(present)
	state := speechMuted
	switch {
	case s.psap.hears && s.cabin.hears:
		state, s.lastCause = speechTwoWay, w.now()
	case s.psap.hears:
		state = speechUplink
	case s.cabin.hears:
		state = speechDownlink
	}
	if state != s.state {
		s.state = state
		w.add(timeline.Entry{
			Kind: timeline.Speech, From: timeline.Unit, Text: state, Routine: state == speechUplink || state == speechDownlink,
		})
	}
	if limit := w.mutedLimit(); !s.excused && w.now()-s.lastCause > limit {
		s.excused = true
		w.fail(Failure{Expected: "speech never left muted", Seen: fmt.Sprintf("%s for %s, with no in-band signal", state, limit)})
	}
}

// awaitSpeech lets a call that the scenario leaves muted show whether it stays so.
func (w *world) awaitSpeech() {
	w.await(w.now()+w.mutedLimit()+time.Second, func() bool {
		w.speech.mu.Lock()
		defer w.speech.mu.Unlock()
		return w.speech.excused || w.speech.state == "" || w.speech.state == speechTwoWay
	})
}

func (w *world) atPSAP(call string, heard, said []int16) {
	w.sound(call, heard, said)
	if present := occupantHum.in(heard, narrowRate); w.speech.isLine(call, present) {
		w.hear(&w.speech.psap, present)
	}
}

// isLine leaves out the silence of a call that the PSAP still holds from before a power cut.
func (s *speech) isLine(call string, present bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if present {
		s.line = call
	}
	return s.line == "" || s.line == call
}

// soundCards is the unit's hal.Audio: the cabin, with its occupants, and the modem's card.
type soundCards struct{ *world }

func (c soundCards) OpenMicrophone(name string, rate int) (hal.Microphone, error) {
	if name == modemCard && c.modem != nil {
		return c.modem.SoundCard().OpenMicrophone(name, rate)
	}
	microphone, err := c.board.audio.OpenMicrophone(name, rate)
	if err != nil {
		return nil, err
	}
	return &occupant{Microphone: microphone}, nil
}

func (c soundCards) OpenSpeaker(name string, rate int) (hal.Speaker, error) {
	if name == modemCard && c.modem != nil {
		return c.modem.SoundCard().OpenSpeaker(name, rate)
	}
	speaker, err := c.board.audio.OpenSpeaker(name, rate)
	if err != nil {
		return nil, err
	}
	return listener{speaker, c.world}, nil
}

var occupantCycle = occupantHum.cycle(voice.Rate)

type occupant struct {
	hal.Microphone
	phase int
}

func (o *occupant) Read(samples []int16) error {
	if err := o.Microphone.Read(samples); err != nil {
		return err
	}
	for len(samples) > 0 {
		n := copy(samples, occupantCycle[o.phase:])
		samples, o.phase = samples[n:], (o.phase+n)%len(occupantCycle)
	}
	return nil
}

type listener struct {
	hal.Speaker
	world *world
}

func (l listener) Write(samples []int16) error {
	err := l.Speaker.Write(samples)
	if w := l.world; err == nil && w.speech.current() != "" {
		w.hear(&w.speech.cabin, operatorHum.in(samples, voice.Rate))
	}
	l.world.board.cabin.Heard() // nobody asks for the recording
	return err
}
