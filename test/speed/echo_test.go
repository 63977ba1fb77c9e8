//go:build amr && cgo

package speed

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/cabin"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/speed/internal/speexdsp"
	"github.com/ecall/ecall/test/testenv"
)

const (
	operatorSays = "This is the emergency service, and we have your position. Is anybody injured? Please stay where you are, " +
		"and switch off the engine. The fire brigade will reach you in about six minutes. Can everybody hear me?"
	occupantSays = "A lorry pulled out in front of us. My daughter is in the back, and she has cut her head. I can smell petrol, " +
		"and my seat belt will not open. We are on the hard shoulder, just before the exit."

	speechLevel  = -22
	echoLength   = 11 // seconds
	echoSettling = 3
)

// spoken returns espeak-ng's reading of a text.
func spoken(b *testing.B, voice, text string, rate int) []int16 {
	dir := b.TempDir()
	harness.Run(b, dir, testenv.Program(b, "espeak-ng"), "-v", voice, "-w", "spoken.wav", text)
	sound, err := wav.ReadFile(filepath.Join(dir, "spoken.wav"))
	require.NoError(b, err)
	return cabin.AtLevel(slices.Repeat(resample.Convert(sound.Mono(), sound.Rate, rate), 2)[:echoLength*rate], speechLevel)
}

func ivsimEcho(b *testing.B, far, microphone []int16, rate int, flags ...string) []int16 {
	dir := b.TempDir()
	require.NoError(b, wav.WriteFile(filepath.Join(dir, "far.wav"), rate, far))
	require.NoError(b, wav.WriteFile(filepath.Join(dir, "mic.wav"), rate, microphone))
	harness.Run(b, dir, harness.IVSim(b, slices.Concat([]string{"echo"}, flags, []string{"far.wav", "mic.wav", "out.wav"})...)...)
	out, err := wav.ReadFile(filepath.Join(dir, "out.wav"))
	require.NoError(b, err)
	return out.Mono()
}

// BenchmarkEcho reports the worst of six cabins, in dB from 3 s on: the echo loss, or
// with an occupant how much of their voice is lost.
func BenchmarkEcho(b *testing.B) {
	occupant := func(b *testing.B, rate int) []int16 { return spoken(b, "en+f2", occupantSays, rate) }
	groan := func(_ *testing.B, rate int) []int16 { return cabin.Groan(rate, echoLength*time.Second, speechLevel-15) }
	for _, c := range []struct {
		name  string
		cabin cabin.Cabin
		near  func(*testing.B, int) []int16
		alone bool
	}{
		{name: "quiet"},
		{name: "clipping", cabin: cabin.Cabin{Clip: 6, Noise: -70}},
		{name: "drift", cabin: cabin.Cabin{Drift: 100}},
		{name: "late", cabin: cabin.Cabin{Delay: 300 * time.Millisecond}},
		{name: "near-alone", near: occupant, alone: true},
		{name: "double-talk", near: occupant},
		{name: "groan", near: groan},
	} {
		for _, rate := range []int{8000, 16000} {
			b.Run(fmt.Sprint(c.name, "/", rate), func(b *testing.B) {
				figures, from := map[string][]float64{}, echoSettling*rate
				for seed := range 6 {
					room, far := c.cabin, spoken(b, []string{"en", "en-us+f4", "en+m3", "de+f1", "fr+m7", "it+f5"}[seed], operatorSays, rate)
					room.Seed, room.Rate, room.Delay = uint64(200+seed), rate, room.Delay+time.Duration(20+8*seed)*time.Millisecond
					var near []int16
					if c.near != nil {
						near = c.near(b, rate)
						clear(near[:from])
					}
					if c.alone {
						clear(far)
					}
					microphone := room.Microphone(far, near)
					for who, out := range map[string][]int16{
						"ours": ivsimEcho(b, far, microphone, rate), "our-filter": ivsimEcho(b, far, microphone, rate, "--filter-only"),
						"speexdsp": speexdsp.Cancel(far, microphone, rate),
					} {
						figure := cabin.Level(microphone[from:]) - cabin.Level(out[from:])
						if near != nil {
							figure = cabin.Lost(near[from:], out[from:], rate)
						}
						figures[who] = append(figures[who], figure)
					}
				}
				for who, all := range figures {
					if c.near == nil {
						b.ReportMetric(slices.Min(all), who+"-dB")
					} else {
						b.ReportMetric(slices.Max(all), who+"-lost-dB")
					}
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
