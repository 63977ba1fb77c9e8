package inband_test

import (
	"bytes"
	"flag"
	"math"
	"math/rand/v2"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/testenv"
)

var soundTime = flag.Duration("sound-time", 10*time.Second, "how much of each kind of sound must set nothing off")

func TestOtherSoundsSetNothingOff(t *testing.T) {
	for name, sound := range map[string]func(testing.TB, *rand.Rand) []int16{
		"speech": speech, "music": music, "DTMF": dtmf, "call progress": callProgress, "noise": noise,
	} {
		t.Run(name, func(t *testing.T) {
			ivs, waiting, asking := readyIVS(t), inband.NewPSAP(), inband.NewPSAP()
			random := rand.New(rand.NewPCG(1, 2))
			for played := time.Duration(0); played < *soundTime; {
				audio := sound(t, random)
				asking.Stop()
				asking.Pull()
				assert.Empty(t, play(ivs.Process, audio), "IVS, after %v", played)
				assert.Empty(t, play(waiting.Process, audio), "waiting PSAP, after %v", played)
				log := play(asking.Process, audio)
				assert.Len(t, log, len(log.of(inband.MessageSent)), "asking PSAP, after %v", played)
				played += time.Duration(len(audio)/inband.FrameSamples) * time.Second / framesPerSecond
			}
		})
	}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func speech(tb testing.TB, random *rand.Rand) []int16 {
	words := strings.Fields(`emergency services, where are you? is anybody hurt? help is on the way. stay in the car
		please. can you hear me? yes no we have crashed near junction 14 of the motorway, northbound. my daughter is
		bleeding! how many passengers? 112 ambulance police fire smoke quickly thank you oh aah hello keep calm`)
	text := make([]string, 25)
	for i := range text {
		text[i] = pick(random, words...)
	}
	voice := pick(random, "en", "en-us", "de", "fr", "es", "it", "pl", "fi") +
		pick(random, "", "+m3", "+m7", "+f2", "+f4", "+f5", "+croak", "+whisper", "+klatt")
	file, err := exec.CommandContext(tb.Context(), testenv.Program(tb, "espeak-ng"), "--stdout", "-v", voice,
		"-p", strconv.Itoa(random.IntN(100)), "-s", strconv.Itoa(120+random.IntN(120)),
		"-a", strconv.Itoa(10+random.IntN(190)), strings.Join(text, " ")).Output()
	require.NoError(tb, err)
	sound, err := wav.Decode(bytes.NewReader(file))
	require.NoError(tb, err)
	require.Greater(tb, len(sound.Mono()), sound.Rate)
	return resample.Convert(sound.Mono(), sound.Rate, inband.SampleRate)
}

// mix is ten seconds of sound in the making, with 1 as full scale.
type mix [10 * inband.SampleRate]float64

const millisecond = inband.SampleRate / 1000

// tone adds a sine that shrinks by a factor with each sample.
func (m *mix) tone(start, length int, hertz, level, decay float64) {
	sin, cos := math.Sincos(2 * math.Pi * hertz / inband.SampleRate)
	phasor, turn := complex(level, 0), complex(decay*cos, decay*sin)
	for i := start; i < min(start+length, len(m)); i++ {
		m[i] += imag(phasor)
		phasor *= turn
	}
}

// hiss adds noise in the same way.
func (m *mix) hiss(random *rand.Rand, start, length int, level, decay float64) {
	for i := start; i < min(start+length, len(m)); i++ {
		m[i] += level * random.NormFloat64()
		level *= decay
	}
}

// samples clips the sound at full scale.
func (m *mix) samples() []int16 {
	samples := make([]int16, len(m))
	for i, x := range m {
		samples[i] = int16(math.MaxInt16 * min(max(x, -1), 1))
	}
	return samples
}

// anyLevel is from 40 dB below full scale up to 6 dB below.
func anyLevel(random *rand.Rand) float64 { return 0.01 * math.Pow(50, random.Float64()) }

// music is chords rich in harmonics, and a drum. One tempo is that of the control messages.
func music(_ testing.TB, random *rand.Rand) []int16 {
	var m mix
	beat, level := pick(random, 125, 200, 330, 400, 600)*millisecond, anyLevel(random)
	for start := 0; start < len(m); start += beat {
		for range 3 {
			pitch, decay := 110*math.Exp2(float64(random.IntN(40))/12), pick(random, 1, 0.9997, 0.998)
			for harmonic := 1.0; harmonic <= 10 && harmonic*pitch < inband.SampleRate/2; harmonic++ {
				m.tone(start, beat, harmonic*pitch, level/math.Sqrt(harmonic), decay)
			}
		}
		m.hiss(random, start, beat/2, pick(random, 0, level), 0.996)
	}
	return m.samples()
}

// dtmf is keys pressed by hand and by machine (ITU-T Q.23).
func dtmf(_ testing.TB, random *rand.Rand) []int16 {
	var m mix
	level := anyLevel(random)
	for start := 0; start < len(m); {
		length := (40 + random.IntN(300)) * millisecond
		m.tone(start, length, pick(random, 697.0, 770, 852, 941), level, 1)
		m.tone(start, length, pick(random, 1209.0, 1336, 1477, 1633), level, 1)
		start += length + (40+random.IntN(200))*millisecond
	}
	m.hiss(random, 0, len(m), pick(random, 0, level/30), 1)
	return m.samples()
}

// callProgress is one cadence of a network, fax or modem, or of the sync burst's tones alone.
func callProgress(_ testing.TB, random *rand.Rand) []int16 {
	type step struct {
		milliseconds int
		hertz        []float64
	}
	on := func(milliseconds int, hertz ...float64) step { return step{milliseconds, hertz} }
	cadence := pick(random, [][]step{
		{on(10000, 425)}, {on(10000, 350, 440)}, // dial
		{on(1000, 425), on(4000)}, {on(400, 400, 450), on(200), on(400, 400, 450), on(2000)}, {on(2000, 440, 480), on(4000)}, // ringing
		{on(500, 425), on(500)}, {on(200, 425), on(200)}, {on(500, 480, 620), on(500)}, // busy, congestion
		{on(330, 950), on(330, 1400), on(330, 1800), on(1000)}, // special information
		{on(500, 1100), on(3000)}, {on(3300, 2100), on(75)},    // fax and modem
		{on(64, 500), on(336)}, {on(64, 800), on(336)}, {on(10000, 500)},
	}...)
	var m mix
	level := anyLevel(random)
	for start, i := 0, 0; start < len(m); i++ {
		s := cadence[i%len(cadence)]
		for _, hertz := range s.hertz {
			m.tone(start, s.milliseconds*millisecond, hertz, level, 1)
		}
		start += s.milliseconds * millisecond
	}
	m.hiss(random, 0, len(m), pick(random, 0, level/100, level/10), 1)
	return m.samples()
}

func noise(_ testing.TB, random *rand.Rand) []int16 {
	var m mix
	m.hiss(random, 0, len(m), anyLevel(random), 1)
	return m.samples()
}
