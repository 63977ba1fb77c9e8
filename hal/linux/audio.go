package linux

import (
	"errors"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/wav"
)

// The buffer of an ALSA speaker.
const (
	shortestBuffer = 40 * time.Millisecond
	longestBuffer  = 3 * shortestBuffer
)

// Audio opens ALSA devices and WAV files. The zero value is ready for use.
//
// A microphone file plays from its start each time that it is opened, and is
// followed by silence. A speaker file is replaced by the first sound written to
// it, and then grows until Close, however often it is opened.
type Audio struct {
	mu         sync.Mutex
	recordings map[string]*wav.Writer
}

// OpenMicrophone implements hal.Audio.
func (a *Audio) OpenMicrophone(name string, rate int) (hal.Microphone, error) {
	kind, target, err := hal.ParseAudioName(name)
	switch {
	case err != nil:
		return nil, err
	case kind == hal.AudioALSA:
		return openALSAMicrophone(target, rate)
	}
	return openFileMicrophone(target, rate)
}

// OpenSpeaker implements hal.Audio.
func (a *Audio) OpenSpeaker(name string, rate int) (hal.Speaker, error) {
	return a.openSpeaker(name, rate, longestBuffer)
}

// OpenLowDelaySpeaker implements hal.LowDelayAudio. An ALSA speaker begins with a
// buffer of 40 ms, and lengthens it after each under-run, up to OpenSpeaker's 120 ms.
func (a *Audio) OpenLowDelaySpeaker(name string, rate int) (hal.Speaker, error) {
	return a.openSpeaker(name, rate, shortestBuffer)
}

func (a *Audio) openSpeaker(name string, rate int, buffer time.Duration) (hal.Speaker, error) {
	kind, target, err := hal.ParseAudioName(name)
	switch {
	case err != nil:
		return nil, err
	case kind == hal.AudioALSA:
		return openALSASpeaker(target, rate, buffer)
	}
	return a.openFileSpeaker(target, rate)
}

// Close closes the speaker files. They are valid without it.
func (a *Audio) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	var err error
	for _, recording := range a.recordings {
		err = errors.Join(err, recording.Close())
	}
	clear(a.recordings)
	return err
}

// sampleClock keeps time for a stream that has no clock of its own.
type sampleClock struct {
	rate float64
	due  time.Time
}

// pass waits for the time that n more samples take.
func (c *sampleClock) pass(n int) {
	c.due = c.due.Add(time.Duration(float64(n) * float64(time.Second) / c.rate))
	time.Sleep(time.Until(c.due))
}
