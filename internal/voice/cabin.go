package voice

import (
	"sync"
	"sync/atomic"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/echo"
)

// maxUnheard bounds what is kept of the speaker's sound for a microphone that hangs.
const maxUnheard = 2 * Rate

// cabinAudio opens the occupants' devices, with the echo canceller between them. That
// puts it on the devices' side of the elastic buffers, where no sample is added or
// dropped, and where it meets the tones but neither muting nor the in-band modem.
type cabinAudio struct {
	audio   hal.Audio
	options echo.Options
	health  *health
	cancel  atomic.Bool // for the next opening of the microphone

	mu        sync.Mutex
	listening bool
	unheard   []int16 // played, and not yet given to the canceller
}

func (a *cabinAudio) OpenSpeaker(name string, rate int) (hal.Speaker, error) {
	open := a.audio.OpenSpeaker
	if quick, ok := a.audio.(hal.LowDelayAudio); ok {
		open = quick.OpenLowDelaySpeaker
	}
	speaker, err := open(name, rate)
	if err != nil {
		return nil, err
	}
	return &cabinSpeaker{Speaker: speaker, cabin: a}, nil
}

func (a *cabinAudio) OpenMicrophone(name string, rate int) (hal.Microphone, error) {
	microphone, err := a.audio.OpenMicrophone(name, rate)
	if err != nil || !a.cancel.Load() {
		return microphone, err
	}
	canceller, err := echo.New(a.options)
	if err != nil {
		return microphone, nil //nolint:nilerr // An echo is better than no microphone.
	}
	a.listen(true)
	return &cabinMicrophone{Microphone: microphone, cabin: a, canceller: canceller}, nil
}

func (a *cabinAudio) listen(on bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listening, a.unheard = on, a.unheard[:0]
}

func (a *cabinAudio) play(frame []int16) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.listening && len(a.unheard) < maxUnheard {
		a.unheard = append(a.unheard, frame...)
	}
}

func (a *cabinAudio) handOver(to *echo.Canceller) {
	a.mu.Lock()
	defer a.mu.Unlock()
	to.Played(a.unheard)
	a.unheard = a.unheard[:0]
}

type cabinSpeaker struct {
	hal.Speaker
	cabin *cabinAudio
}

func (s *cabinSpeaker) Write(frame []int16) error {
	s.cabin.play(frame)
	return s.Speaker.Write(frame)
}

type cabinMicrophone struct {
	hal.Microphone
	cabin *cabinAudio

	mu        sync.Mutex      // Close comes from another goroutine
	canceller *echo.Canceller // nil once it is closed, or has panicked
}

func (m *cabinMicrophone) Read(frame []int16) error {
	if err := m.Microphone.Read(frame); err != nil {
		return err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !echo.Available || m.canceller == nil { // the constant keeps the canceller out of a build without it
		return nil
	}
	m.cabin.handOver(m.canceller)
	if err := survive(func() error { m.canceller.Process(frame); return nil }); err != nil {
		m.cabin.health.set(err)
		m.stopCancelling()
	}
	return nil
}

func (m *cabinMicrophone) Close() error {
	m.mu.Lock()
	m.stopCancelling()
	m.mu.Unlock()
	return m.Microphone.Close()
}

func (m *cabinMicrophone) stopCancelling() {
	if m.canceller != nil {
		m.cabin.listen(false)
		m.canceller.Close()
		m.canceller = nil
	}
}
