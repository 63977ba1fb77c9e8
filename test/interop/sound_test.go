package interop

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// What each end says, in about six seconds.
const (
	occupantSays = "We have hit a tree just past the bridge. Two of us are hurt, and the door is stuck. Please hurry."
	operatorSays = "Emergency centre, I can see where you are. Stay in the car if it is safe. An ambulance is on its way."
)

// speak returns the path of a WAV file in which a text is spoken.
func speak(t *testing.T, text string) string { return speakAt(t, text, "8000") }

func speakAt(t *testing.T, text, rate string) string {
	dir := t.TempDir()
	harness.Run(t, dir, testenv.Program(t, "espeak-ng"), "-w", "spoken.wav", text)
	harness.Run(t, dir, testenv.Program(t, "sox"), "spoken.wav", "speech.wav", "gain", "-6", "rate", rate)
	return filepath.Join(dir, "speech.wav")
}

// bands are the middles, in hertz, of the bands of a spectrogram.
var bands = [...]float64{300, 500, 800, 1200, 1700, 2300, 3000}

const (
	framesASecond = 100
	second        = framesASecond * len(bands) // values of a spectrogram
	// The likeness of the same words through a codec is above this, and that of
	// other words in the same voice is below it.
	recognisable = 0.85
)

// likeness cuts what was said into half seconds, so that a jitter buffer may
// shift them, and looks for each in what was heard. It returns the second best
// of their correlations: a busy machine breaks up some, but cannot make other words
// alike. The start is left to tones and the in-band modem.
func likeness(t *testing.T, said, heard string) float64 {
	original, recording := spectrogram(t, said), spectrogram(t, heard)
	var matches []float64
	for from := 2 * second; from+second < len(original); from += second / 2 {
		piece, best := original[from:from+second/2], 0.0
		for at := 0; at+len(piece) <= len(recording); at += len(bands) {
			if r := correlation(piece, recording[at:]); r > best {
				best = r
			}
		}
		matches = append(matches, best)
	}
	slices.Sort(matches)
	return matches[len(matches)-2]
}

// spectrogram returns the level in each band, frame after frame.
func spectrogram(t *testing.T, path string) []float64 {
	sound, err := wav.ReadFile(path)
	require.NoError(t, err)
	const width = 200 // hertz
	pole := math.Exp(-math.Pi * width / float64(sound.Rate))
	var last, beforeLast [len(bands)]float64 // of a resonator for each band
	var levels []float64
	for frame := range slices.Chunk(sound.Mono(), sound.Rate/framesASecond) {
		for i, middle := range bands {
			sin, cos := math.Sincos(2 * math.Pi * middle / float64(sound.Rate))
			energy := 0.0
			for _, sample := range frame {
				last[i], beforeLast[i] = sin*float64(sample)+2*pole*cos*last[i]-pole*pole*beforeLast[i], last[i]
				energy += last[i] * last[i]
			}
			levels = append(levels, math.Sqrt(energy))
		}
	}
	return levels
}

// correlation is Pearson's, and NaN for silence.
func correlation(a, b []float64) float64 {
	var sumA, sumB, aa, bb, ab float64
	for i := range a {
		sumA, sumB = sumA+a[i], sumB+b[i]
		aa, bb, ab = aa+a[i]*a[i], bb+b[i]*b[i], ab+a[i]*b[i]
	}
	n := float64(len(a))
	return (n*ab - sumA*sumB) / math.Sqrt((n*aa-sumA*sumA)*(n*bb-sumB*sumB))
}

// sound returns the [audio] table for a microphone's file, and the speaker's file.
func sound(t *testing.T, microphone string) (table, speaker string) {
	speaker = filepath.Join(t.TempDir(), "heard.wav")
	return fmt.Sprintf("[audio]\nmicrophone = %q\nspeaker = %q\n", "file:"+microphone, "file:"+speaker), speaker
}

// assertHeard checks that a recording has the speech of one file and not of another.
func assertHeard(t *testing.T, recording, said, notSaid string) {
	t.Helper()
	right, wrong := likeness(t, said, recording), likeness(t, notSaid, recording)
	t.Logf("likeness to what was said %.2f, to other words %.2f", right, wrong)
	assert.Greater(t, right, recognisable)
	assert.Less(t, wrong, recognisable)
}
