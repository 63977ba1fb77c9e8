package vmodem

import (
	"fmt"
	"io/fs"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

// SoundCard is the USB sound card of a Quectel module, under any name. It is silent
// unless AT+QPCMV=1,2 has routed a call to it.
func (m *Modem) SoundCard() hal.Audio { return soundCard{m} }

type soundCard struct{ modem *Modem }

func (c soundCard) OpenMicrophone(_ string, rate int) (hal.Microphone, error) { return c.open(rate) }
func (c soundCard) OpenSpeaker(_ string, rate int) (hal.Speaker, error)       { return c.open(rate) }

func (c soundCard) open(rate int) (*soundStream, error) {
	if rate != narrowRate {
		return nil, fmt.Errorf("the modem's sound card runs at %d Hz, not %d", narrowRate, rate)
	}
	return &soundStream{modem: c.modem, due: time.Now(), closed: make(chan struct{})}, nil
}

type soundStream struct {
	modem  *Modem
	due    time.Time
	closed chan struct{}
	once   sync.Once
}

func (s *soundStream) Read(samples []int16) error {
	return s.transfer(len(samples), 0, func(p *pcm) { p.downlink.take(samples) })
}

func (s *soundStream) Write(samples []int16) error {
	return s.transfer(len(samples), lead*frameTime, func(p *pcm) {
		if p.route == overSoundCard && s.modem.inCall() {
			p.uplink.put(samples)
		}
	})
}

// transfer waits until the card's clock is within ahead of n more samples.
func (s *soundStream) transfer(n int, ahead time.Duration, move func(*pcm)) error {
	s.due = s.due.Add(time.Duration(n) * time.Second / narrowRate)
	select {
	case <-time.After(time.Until(s.due) - ahead):
	case <-s.closed:
		return fs.ErrClosed
	}
	s.modem.mu.Lock()
	defer s.modem.mu.Unlock()
	if !s.modem.plugged {
		return fmt.Errorf("the modem's sound card: %w", fs.ErrNotExist)
	}
	move(&s.modem.pcm)
	return nil
}

func (s *soundStream) Close() error {
	s.once.Do(func() { close(s.closed) })
	return nil
}
