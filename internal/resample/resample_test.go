package resample_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/resample"
)

const amplitude = 20000

// sine lasts a fifth of a second.
func sine(hertz float64, rate int) []int16 {
	s := make([]int16, rate/5)
	for i := range s {
		s[i] = int16(math.Round(amplitude * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate))))
	}
	return s
}

// worstError compares the middle halves, in decibels of the amplitude.
func worstError(want, got []int16) float64 {
	worst := 0.0
	for i := len(want) / 4; i < 3*len(want)/4; i++ {
		worst = max(worst, math.Abs(float64(want[i])-float64(got[i])))
	}
	return 20 * math.Log10(worst/amplitude)
}

func TestSpeechBandKeepsLevelAndPhase(t *testing.T) {
	rates := []int{8000, 11025, 16000, 44100, 48000, 47995}
	for _, from := range rates {
		for _, to := range rates[:4] {
			for _, hertz := range []float64{100, 1100, 3500} {
				want, got := sine(hertz, to), resample.Convert(sine(hertz, from), from, to)
				require.Len(t, got, len(want), "%d to %d", from, to)
				assert.Less(t, worstError(want, got), -50.0, "%v Hz, %d to %d", hertz, from, to)
			}
		}
	}
}

func TestWhatWouldAliasIsRemoved(t *testing.T) {
	for _, from := range []int{16000, 44100} {
		for hertz := 4100.0; hertz < 8000; hertz += 370 {
			got := resample.Convert(sine(hertz, from), from, 8000)
			assert.Less(t, worstError(make([]int16, len(got)), got), -70.0, "%v Hz from %d", hertz, from)
		}
	}
}

func TestHowTheStreamIsCutMakesNoDifference(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	in := sine(1000, 44100)
	r := resample.New(44100, 16000)
	var got []int16
	for rest := in; len(rest) > 0; {
		n := min(random.IntN(50), len(rest))
		got, rest = r.Append(got, rest[:n]), rest[n:]
	}
	assert.Equal(t, resample.New(44100, 16000).Append(nil, in), got)
}

func TestOvershootIsClippedNotWrapped(t *testing.T) {
	got := resample.Convert(slices.Repeat([]int16{math.MaxInt16}, 200), 8000, 16000)
	assert.Positive(t, slices.Min(got))
}

func TestFramesKeepTheirLengthWithoutAllocation(t *testing.T) {
	for _, rates := range [][2]int{{8000, 16000}, {16000, 8000}, {48000, 16000}, {8000, 8000}} {
		r := resample.New(rates[0], rates[1])
		in, out := make([]int16, rates[0]/50), make([]int16, 0, rates[1]/50)
		assert.Zero(t, testing.AllocsPerRun(10, func() { out = r.Append(out[:0], in) }))
		assert.Len(t, out, rates[1]/50)
	}
}

func BenchmarkFrame(b *testing.B) {
	for _, rates := range [][2]int{{8000, 16000}, {16000, 8000}} {
		b.Run(fmt.Sprint(rates[0], "-", rates[1]), func(b *testing.B) {
			r := resample.New(rates[0], rates[1])
			in, out := sine(1000, rates[0])[:rates[0]/50], make([]int16, 0, 320)
			for b.Loop() {
				out = r.Append(out[:0], in)
			}
		})
	}
}
