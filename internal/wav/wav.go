// Package wav reads WAV files as recorders and editors leave them, and writes
// 16-bit mono ones.
//
// It reads integer samples of 8 to 32 bits, floating point, A-law and µ-law, in
// RIFF, RIFX and RF64 containers, plain or extensible. Every sample comes out as
// 16 bits. A length that was never filled in, or is too long, means "to the end
// of the file".
package wav

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// The limits beyond which a file is refused.
const (
	MinRate     = 4000
	MaxRate     = 384000
	MaxChannels = 32
	// MaxSamples bounds Decode, over all channels: 128 MB, or more than two
	// hours of telephone sound. A Reader has no such limit.
	MaxSamples = 1 << 26

	maxHeader = 16 << 20 // bytes before the samples; cover art may lie there
)

// ErrNotWAV is matched by the error for input that does not begin as a WAV file.
var ErrNotWAV = errors.New("not a WAV file")

// Sound is a whole recording.
type Sound struct {
	Rate     int
	Channels [][]int16 // at least one, all of the same length
}

// Mono returns the mean of the channels.
func (s Sound) Mono() []int16 {
	if len(s.Channels) == 1 {
		return s.Channels[0]
	}
	mono := make([]int16, len(s.Channels[0]))
	for i := range mono {
		sum := 0
		for _, channel := range s.Channels {
			sum += int(channel[i])
		}
		mono[i] = int16(sum / len(s.Channels))
	}
	return mono
}

// Decode reads a whole recording.
func Decode(src io.Reader) (Sound, error) {
	r, err := NewReader(src)
	if err != nil {
		return Sound{}, err
	}
	sound := Sound{Rate: r.format.rate, Channels: make([][]int16, r.format.channels)}
	for total := 0; total <= MaxSamples; total += r.format.channels {
		frame, err := r.nextFrame()
		if errors.Is(err, io.EOF) {
			return sound, nil
		}
		if err != nil {
			return Sound{}, err
		}
		for c := range sound.Channels {
			sound.Channels[c] = append(sound.Channels[c], r.format.sample(frame, c))
		}
	}
	return Sound{}, fmt.Errorf("the recording has more than %d samples; cut it into parts", MaxSamples)
}

// ReadFile reads the whole recording at path.
func ReadFile(path string) (Sound, error) {
	file, err := os.Open(path)
	if err != nil {
		return Sound{}, err
	}
	defer file.Close()
	sound, err := Decode(file)
	if err != nil {
		return Sound{}, fmt.Errorf("%s: %w", path, err)
	}
	return sound, nil
}

// WriteFile writes a whole mono recording to path.
func WriteFile(path string, rate int, samples []int16) error {
	w, err := Create(path, rate)
	if err != nil {
		return err
	}
	return errors.Join(w.Write(samples), w.Close())
}
