package runner

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/sim/internal/timeline"
)

// Muting is seen from outside the firmware: the occupants and the operator each hum
// a tone, and the other end listens for it.

const (
	speechTwoWay   = "two-way"
	speechUplink   = "uplink-only"
	speechDownlink = "downlink-only"
	speechMuted    = "muted"
	speechEcho     = "echo"        // two-way, but the operator also hears their own voice
	speechEarly    = "early-media" // the occupants hear the PSAP before it has answered

	narrowRate = 8000
	humLevel   = 3000
	// echoLevel, 26 dB down, is as much of its own hum as the PSAP can tell from a codec's noise.
	echoLevel = humLevel / 20
	// A hum is heard after so many frames with it, and gone after so many without.
	framesToHear, framesToMiss = 4, 10
)

// hum is a tone in hertz: a multiple of 50, so that 20 ms hold whole periods, and
// away from the in-band modem's tones and the unit's. The two hums are far enough apart for
// an echo suppressor to tell them apart.
type hum float64

const (
	occupantHum hum = 1850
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

// in reports whether the tone is loud, and a good part of the frame.
func (h hum) in(frame []int16, rate int) bool {
	amplitude, share := h.measure(frame, rate)
	return share > 1.0/3 && amplitude > humLevel/10
}

// measure finds the tone by Goertzel's method. share is its part of the frame's energy.
func (h hum) measure(frame []int16, rate int) (amplitude, share float64) {
	if !slices.ContainsFunc(frame, func(sample int16) bool { return sample != 0 }) {
		return 0, 0
	}
	k := 2 * math.Cos(2*math.Pi*float64(h)/float64(rate))
	var a, b, energy float64
	for _, sample := range frame {
		x := float64(sample)
		a, b, energy = x+k*a-b, a, energy+x*x
	}
	n := float64(len(frame))
	toneEnergy := 2 * (a*a + b*b - k*a*b) / n
	return math.Sqrt(2 * toneEnergy / n), toneEnergy / (energy + 1)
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
	echo        ear // the operator's, for their own hum
	room        cabin
	call        string        // the call in which the PSAP last heard the occupants
	lastCause   time.Duration // when speech last worked, or had a reason not to
	excused     bool          // the scenario has broken the audio path
	passedOn    bool          // the PSAP has left this call by a blind transfer
}

func (s *speech) current() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// beginsEarlyMedia takes one frame's finding outside a call.
func (s *speech) beginsEarlyMedia(present bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	heard := s.cabin.hears
	s.cabin.listen(present)
	return s.cabin.hears && !heard
}

func (s *speech) setCall(connected bool, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.psap, s.cabin, s.echo, s.passedOn = ear{}, ear{}, ear{}, false
	if s.state, s.call, s.lastCause = "", "", now; connected {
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

func (s *speech) passOn() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.passedOn = true
}

// sounded is told that the speaker is not silent. A transfer's target may ring for
// minutes, so after one that is all that is asked.
func (s *speech) sounded(now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.passedOn {
		s.lastCause = now
	}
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
	case s.psap.hears && s.cabin.hears && s.echo.hears:
		state, s.lastCause = speechEcho, w.now()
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
		return w.speech.excused || w.speech.state == "" || w.speech.state == speechTwoWay || w.speech.state == speechEcho
	})
}

func (w *world) atPSAP(call string, heard, said []int16) {
	w.sound(call, heard, said)
	if present := occupantHum.in(heard, narrowRate); w.speech.isCurrent(call, present) {
		if w.speech.room.current().echoes {
			amplitude, _ := operatorHum.measure(heard, narrowRate)
			w.hear(&w.speech.echo, present && amplitude > echoLevel)
		}
		w.hear(&w.speech.psap, present)
	}
}

// isCurrent leaves out the silence of a call that the PSAP still holds from before a power cut.
func (s *speech) isCurrent(call string, present bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if present {
		s.call = call
	}
	return s.call == "" || s.call == call
}
