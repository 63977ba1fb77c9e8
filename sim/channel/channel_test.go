package channel_test

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/channel"
)

const rate, frameSamples = 8000, 160

func pass(t *testing.T, description string, audio []int16) []int16 {
	t.Helper()
	config, err := channel.Parse(description)
	require.NoError(t, err)
	c, err := channel.New(config)
	if errors.Is(err, codec.ErrNotBuilt) {
		t.Skip(err)
	}
	require.NoError(t, err)
	defer c.Close()
	audio = slices.Clone(audio)
	for frame := range slices.Chunk(audio, frameSamples) {
		c.Pass((*channel.Frame)(frame), (*channel.Frame)(frame))
	}
	return audio
}

// ramp is a second of audio in which sample n is n+1.
func ramp() []int16 {
	audio := make([]int16, rate)
	for i := range audio {
		audio[i] = int16(i + 1)
	}
	return audio
}

// vowel is a second of a voiced sound.
func vowel() []int16 {
	audio := make([]int16, rate)
	for i := range audio {
		phase := 2 * math.Pi * 137 * float64(i) / rate
		audio[i] = int16(4000*math.Sin(3*phase) + 3000*math.Sin(5*phase) + 1000*math.Sin(11*phase))
	}
	return audio
}

func rms(audio []int16) float64 {
	sum := 0.0
	for _, x := range audio {
		sum += float64(x) * float64(x)
	}
	return math.Sqrt(sum / float64(len(audio)))
}

func TestImpairmentsDoAsTheySay(t *testing.T) {
	for description, samples := range map[string]map[int]int16{
		"clean":                     {0: 1, 7999: 8000},
		"invert":                    {99: -100},
		"gain=-20dB":                {999: 100},
		"gain=20dB":                 {99: 1000, 7999: math.MaxInt16},
		"clip=-20dB":                {999: 1000, 7999: 3277},
		"delay=5ms":                 {39: 0, 40: 1, 7999: 7960},
		"slip=1ms@100ms":            {799: 800, 807: 0, 808: 801},
		"delay=5ms slip=-1ms@100ms": {799: 760, 800: 769},
		"slip=-1ms@100ms":           {800: 801},
		"outage=100ms..200ms":       {799: 800, 800: 0, 1599: 0, 1600: 1601},
	} {
		out := pass(t, description, ramp())
		for at, want := range samples {
			assert.Equal(t, want, out[at], "%s, sample %d", description, at)
		}
	}
}

func TestNoiseAndErasuresFollowTheSeed(t *testing.T) {
	assert.InEpsilon(t, 328, rms(pass(t, "noise=-40dB", make([]int16, rate))), 0.05)

	audio := slices.Repeat(ramp(), 20)
	out := pass(t, "erasures=10% seed=1", audio)
	erased := 0
	for frame := range slices.Chunk(out, frameSamples) {
		if rms(frame) == 0 {
			erased++
		}
	}
	assert.InDelta(t, 100, erased, 30)
	assert.True(t, slices.Equal(out, pass(t, "erasures=10% seed=1", audio)))
	assert.False(t, slices.Equal(out, pass(t, "erasures=10% seed=2", audio)))
}

func TestCodecsKeepTheLevelAndDiffer(t *testing.T) {
	outputs := [][]int16{vowel()}
	for _, name := range []string{"alaw", "ulaw", "gsm-fr", "amr-4.75", "amr-7.4", "amr-12.2", "amr-wb-6.6", "amr-wb-23.85"} {
		t.Run(name, func(t *testing.T) {
			out := pass(t, name, vowel())
			assert.InEpsilon(t, rms(vowel()), rms(out), 0.25)
			assert.False(t, slices.ContainsFunc(outputs, func(other []int16) bool { return slices.Equal(out, other) }))
			outputs = append(outputs, out)
			assert.Less(t, rms(pass(t, name+" erasures=100%", vowel())[rate/2:]), rms(out)/10)
		})
	}
}

func TestALineEchoesTheOtherDirection(t *testing.T) {
	line, err := channel.NewLine(channel.Config{Echo: 0.1}, channel.Config{})
	require.NoError(t, err)
	defer line.Close()
	down, up := channel.Frame{1000}, channel.Frame{5}
	line.Down(&down, &down)
	line.Up(&up, &up)
	assert.Equal(t, channel.Frame{1000}, down)
	assert.Equal(t, channel.Frame{105}, up)
}

func TestParseTakesEitherCaseAndCommas(t *testing.T) {
	var config channel.Config
	require.NoError(t, config.UnmarshalText([]byte(" AMR-4.75, alaw\tDTX erasures=5% gain=-12db delay=105ms\n")))
	assert.Equal(t, channel.Config{
		Codecs: []string{"amr-4.75", "alaw"}, DTX: true, Erasures: 0.05, Gain: -12, Delay: 105 * time.Millisecond,
	}, config)
}

func TestParseNamesTheFault(t *testing.T) {
	for description, want := range map[string]string{
		"amr-4.7":       `unknown word "amr-4.7"`,
		"loss=5%":       "unknown setting",
		"erasures=5":    "followed by %",
		"erasures=101%": "0% to 100%",
		"gain=NaNdB":    "-100dB to 100dB",
		"noise=3dB":     "0dB or less",
		"delay=100s":    "between 0s and 10s",
		"slip=20ms":     "1s@2s",
		"outage=2s..1s": "end after it begins",
	} {
		_, err := channel.Parse(description)
		assert.ErrorContains(t, err, want, description)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("alaw dtx invert erasures=5% gain=-12dB seed=7 noise=-40dB clip=-6dB echo=-15dB delay=105ms slip=-20ms@0s outage=1s..2.5s")
	f.Fuzz(func(t *testing.T, description string) {
		if _, err := channel.Parse(description); err == nil {
			pass(t, description, ramp()[:3*frameSamples])
		}
	})
}
