package voice

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"time"

	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
)

// Indication is a state of the call that the occupants are told of.
type Indication string

// The indications. Triggered, Calling and SendingData repeat until another takes
// their place or the call can be heard; the others play once.
const (
	Quiet       Indication = "" // ends the one that is playing
	Triggered   Indication = "triggered"
	Calling     Indication = "calling"
	SendingData Indication = "sending_data"
	Connected   Indication = "connected"
	Ended       Indication = "ended"
	Failed      Indication = "failed"
	Cancelled   Indication = "cancelled"
)

const (
	maxPrompt = 30 * time.Second
	toneLevel = 8000                 // -12 dB of full scale
	toneRamp  = 5 * time.Millisecond // against clicks
)

// note is a tone, or a rest if it has no pitch.
type note struct{ hertz, milliseconds int }

// tune is an indication's own sound. One with a pause repeats after it.
type tune struct {
	notes []note
	pause time.Duration
}

// The pitches avoid the in-band modem's 500 and 800 Hz, and DTMF needs two at once.
var tunes = map[Indication]tune{
	Triggered:   {[]note{{1175, 150}}, 350 * time.Millisecond},
	Calling:     {[]note{{660, 200}, {0, 100}, {660, 200}}, 2500 * time.Millisecond},
	SendingData: {[]note{{988, 60}, {0, 60}, {988, 60}, {0, 60}, {988, 60}}, 1200 * time.Millisecond},
	Connected:   {[]note{{660, 120}, {880, 180}}, 0},
	Ended:       {[]note{{880, 150}, {660, 150}, {440, 300}}, 0},
	Failed:      {[]note{{350, 400}, {0, 150}, {350, 400}, {0, 150}, {350, 400}}, 0},
	Cancelled:   {[]note{{1175, 120}, {587, 300}}, 0},
}

func (t tune) synthesise(level int) []int16 {
	var sound []int16
	for _, n := range t.notes {
		length := n.milliseconds * Rate / 1000
		for i := range length {
			envelope := math.Min(1, float64(min(i, length-i))/float64(samplesIn(toneRamp)))
			sound = append(sound, int16(float64(level)*envelope*math.Sin(2*math.Pi*float64(n.hertz*i)/Rate)))
		}
	}
	return sound
}

func samplesIn(d time.Duration) int { return int(d * Rate / time.Second) }

// loadPrompts returns the prompts that are usable, and what is wrong with the rest.
func loadPrompts(paths map[Indication]string) (map[Indication][]int16, error) {
	prompts := map[Indication][]int16{}
	var errs []error
	for _, indication := range slices.Sorted(maps.Keys(paths)) {
		path := paths[indication]
		if _, known := tunes[indication]; !known {
			errs = append(errs, fmt.Errorf("there is no indication %q", indication))
		} else if path == "" {
			continue
		} else if sound, err := loadPrompt(path); err != nil {
			errs = append(errs, fmt.Errorf("the prompt for %s: %w", indication, err))
		} else {
			prompts[indication] = sound
		}
	}
	return prompts, errors.Join(errs...)
}

func loadPrompt(path string) ([]int16, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader, err := wav.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	sound := make([]int16, int(maxPrompt/time.Second)*reader.Rate()+1)
	switch n, err := reader.Read(sound); {
	case err == nil:
		return nil, fmt.Errorf("%s is longer than %v", path, maxPrompt)
	case !errors.Is(err, io.EOF):
		return nil, err
	case n == 0:
		return nil, fmt.Errorf("%s holds no sound", path)
	default:
		return resample.Convert(sound[:n], reader.Rate(), Rate), nil
	}
}
