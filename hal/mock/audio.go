package mock

import (
	"fmt"
	"io/fs"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	// speakerBuffer is how far a Write may run ahead of what is being played.
	speakerBuffer = 40 * time.Millisecond
	// maxHeard bounds the samples that a card keeps for Heard.
	maxHeard = 1 << 23
)

// Audio is a set of sound cards in memory. The zero value has none.
type Audio struct {
	mu    sync.Mutex
	cards map[string]*SoundCard
}

// Add plugs in a card under its whole name, such as "alsa:cabin".
func (a *Audio) Add(name string) *SoundCard {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cards == nil {
		a.cards = map[string]*SoundCard{}
	}
	a.cards[name] = &SoundCard{changed: make(chan struct{})}
	return a.cards[name]
}

// OpenMicrophone implements hal.Audio.
func (a *Audio) OpenMicrophone(name string, rate int) (hal.Microphone, error) {
	return a.open(name, rate)
}

// OpenSpeaker implements hal.Audio.
func (a *Audio) OpenSpeaker(name string, rate int) (hal.Speaker, error) {
	return a.open(name, rate)
}

func (a *Audio) open(name string, rate int) (*soundStream, error) {
	a.mu.Lock()
	card := a.cards[name]
	a.mu.Unlock()
	if card == nil || card.condition() == CardUnplugged {
		return nil, fmt.Errorf("sound card %s: %w", name, fs.ErrNotExist)
	}
	card.mu.Lock()
	defer card.mu.Unlock()
	card.streams++
	period := float64(time.Second) / (float64(rate) * (1 + card.drift/1e6))
	return &soundStream{card: card, period: period, start: time.Now(), closed: make(chan struct{})}, nil
}

// CardCondition is how well a SoundCard is.
type CardCondition int

// The conditions of a SoundCard.
const (
	CardWorking   CardCondition = iota
	CardUnplugged               // opening, reading and writing fail
	CardHung                    // reading and writing block until Close
	CardPanicking               // reading and writing panic
)

// SoundCard is a scripted microphone and a recording speaker, which keep time
// as real ones do. Its samples are at whatever rate it is opened with.
type SoundCard struct {
	mu      sync.Mutex
	state   CardCondition
	changed chan struct{} // closed and replaced with each new state
	drift   float64
	streams int
	script  []int16
	heard   []int16

	emitted     emission
	speaker     *SoundCard // that the microphone hears
	reflections []Reflection
}

// Say queues sound for the microphone, which is otherwise silent.
func (c *SoundCard) Say(samples []int16) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.script = append(c.script, samples...)
}

// Heard returns what the speaker has played since Heard was last called. Of more
// than eight million samples, the oldest are dropped.
func (c *SoundCard) Heard() []int16 {
	c.mu.Lock()
	defer c.mu.Unlock()
	heard := c.heard
	c.heard = nil
	return heard
}

// Set breaks or mends the card.
func (c *SoundCard) Set(condition CardCondition) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.state = condition
	close(c.changed)
	c.changed = make(chan struct{})
}

// SetDrift makes the card's clock fast by so many parts in a million, or slow if
// negative, from the next time that it is opened.
func (c *SoundCard) SetDrift(ppm float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drift = ppm
}

// InUse reports whether the microphone or the speaker is open.
func (c *SoundCard) InUse() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.streams > 0
}

func (c *SoundCard) condition() CardCondition {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// soundStream is an open microphone or speaker.
type soundStream struct {
	card    *SoundCard
	period  float64 // of a sample, in nanoseconds
	start   time.Time
	samples int64
	closed  chan struct{}
	once    sync.Once
}

func (s *soundStream) Read(samples []int16) error {
	if err := s.await(len(samples), 0); err != nil {
		return err
	}
	s.card.mu.Lock()
	n := copy(samples, s.card.script)
	clear(samples[n:])
	s.card.script = s.card.script[n:]
	speaker, reflections := s.card.speaker, s.card.reflections
	s.card.mu.Unlock()
	for _, reflection := range reflections {
		speaker.mu.Lock()
		speaker.emitted.reach(s, samples, reflection)
		speaker.mu.Unlock()
	}
	return nil
}

func (s *soundStream) Write(samples []int16) error {
	if err := s.await(len(samples), speakerBuffer); err != nil {
		return err
	}
	s.card.mu.Lock()
	defer s.card.mu.Unlock()
	if len(s.card.heard) > maxHeard {
		s.card.heard = s.card.heard[len(s.card.heard)-maxHeard:]
	}
	s.card.heard = append(s.card.heard, samples...)
	s.card.emitted.add(s, samples)
	return nil
}

func (s *soundStream) Close() error {
	s.once.Do(func() {
		close(s.closed)
		s.card.mu.Lock()
		defer s.card.mu.Unlock()
		s.card.streams--
	})
	return nil
}

// await waits until the card's clock is within lead of having passed n more
// samples, and acts out the card's condition.
func (s *soundStream) await(n int, lead time.Duration) error {
	s.samples += int64(n)
	select {
	case <-time.After(time.Duration(float64(s.samples)*s.period) - lead - time.Since(s.start)):
	case <-s.closed:
		return fs.ErrClosed
	}
	for {
		s.card.mu.Lock()
		state, changed := s.card.state, s.card.changed
		s.card.mu.Unlock()
		switch state {
		case CardWorking:
			return nil
		case CardUnplugged:
			return fmt.Errorf("sound card: %w", fs.ErrNotExist)
		case CardPanicking:
			panic("the sound card's driver has failed")
		}
		select {
		case <-changed:
		case <-s.closed:
			return fs.ErrClosed
		}
	}
}
