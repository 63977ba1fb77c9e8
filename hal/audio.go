package hal

import (
	"fmt"
	"io"
	"strings"
)

// Audio opens sound devices by name (see ParseAudioName) for 16-bit mono sound
// at a rate in hertz.
type Audio interface {
	OpenMicrophone(name string, rate int) (Microphone, error)
	OpenSpeaker(name string, rate int) (Speaker, error)
}

// LowDelayAudio is an Audio that can also open a speaker for a conversation. Such a
// speaker holds as little sound as it can, at the risk of a gap.
type LowDelayAudio interface {
	Audio
	OpenLowDelaySpeaker(name string, rate int) (Speaker, error)
}

// Microphone is an open source of sound. Close releases a blocked Read.
type Microphone interface {
	// Read fills samples. It waits for them on the device's own clock, and fails
	// once the device has vanished.
	Read(samples []int16) error
	io.Closer
}

// Speaker is an open sink for sound. Close releases a blocked Write.
type Speaker interface {
	// Write queues samples. It waits while the device's short buffer is full, and
	// fails once the device has vanished.
	Write(samples []int16) error
	io.Closer
}

// AudioKind is the part of a sound device's name before the colon.
type AudioKind string

// The kinds of sound device.
const (
	AudioALSA AudioKind = "alsa" // "alsa:default", "alsa:plughw:1,0"
	AudioFile AudioKind = "file" // "file:speech.wav"
)

// ParseAudioName splits the name of a sound device into its kind, in any letter
// case, and the ALSA device or the path.
func ParseAudioName(name string) (kind AudioKind, target string, err error) {
	prefix, target, _ := strings.Cut(name, ":")
	kind, target = AudioKind(strings.ToLower(strings.TrimSpace(prefix))), strings.TrimSpace(target)
	if (kind != AudioALSA && kind != AudioFile) || target == "" {
		return "", "", fmt.Errorf(`%q is no sound device: write "alsa:NAME" or "file:PATH"`, name)
	}
	return kind, target, nil
}
