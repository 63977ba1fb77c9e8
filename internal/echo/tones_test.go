//go:build amr && cgo

package echo_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/test/cabin"
)

// chord returns 5 s of steady pitches at a level in dB of full scale.
func chord(level float64, pitches ...float64) []int16 {
	samples := make([]int16, 5*second)
	for i := range samples {
		for _, pitch := range pitches {
			samples[i] += int16(3000 * math.Sin(2*math.Pi*pitch*float64(i)/second))
		}
	}
	return cabin.AtLevel(samples, level)
}

// lostUnder is how much of an occupant's sound, which begins with far, is lost from 3 s on.
func lostUnder(tb testing.TB, room cabin.Cabin, far, near []int16) float64 {
	out, _ := cancel(tb, echo.Options{}, far, room.Microphone(far, near))
	return cabin.Lost(near[3*second:], out[3*second:], echo.Rate)
}

var occupant = cabin.Babble(7, echo.Rate, 5*time.Second, -26)

// A tone matches itself at every period, so no delay can be found from it.
func TestASteadyToneDoesNotMuteTheOccupants(t *testing.T) {
	tone := func(pitch float64) []int16 {
		samples := make([]int16, 4*second)
		for i := range samples {
			samples[i] = int16(3000*math.Sin(2*math.Pi*pitch*float64(i)/second)) &^ 63 // with a codec's faint lines
		}
		return samples
	}
	far, near := tone(1150), tone(1850)
	for delay := 20 * ms; delay < 300*ms; delay += 45 * ms {
		room := car
		room.Delay = delay
		assert.Less(t, lostUnder(t, room, far, near), 3.0, delay)
	}
}

func TestALoudToneDoesNotMuteTheOccupants(t *testing.T) {
	clipping := car
	clipping.Clip = 4
	for _, pitch := range []float64{425, 1000, 1400} {
		far := chord(-15, pitch)
		assert.Less(t, lostUnder(t, car, far, occupant), 6.0, "speech under %v Hz", pitch)

		microphone := clipping.Microphone(far, nil)
		out, _ := cancel(t, echo.Options{}, far, microphone)
		assert.Greater(t, loss(microphone, out, 3*second), 46.0, "%v Hz from a speaker that clips it", pitch)
	}
}

// BenchmarkUnderTones reports the dB lost of speech, and of a groan 15 dB under the tones.
func BenchmarkUnderTones(b *testing.B) {
	for _, pitches := range [][]float64{{1000}, {425}, {440, 480}, {196, 247, 294, 392, 494, 587, 784}} {
		for _, level := range []float64{-22, -15} {
			b.Run(fmt.Sprint(pitches, level), func(b *testing.B) {
				far := chord(level, pitches...)
				b.ReportMetric(lostUnder(b, car, far, occupant), "speech-dB")
				b.ReportMetric(lostUnder(b, car, far, cabin.Groan(echo.Rate, 5*time.Second, level-15)), "groan-dB")
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
