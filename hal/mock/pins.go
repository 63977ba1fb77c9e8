package mock

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"periph.io/x/conn/v3/gpio"
)

// Pins is a set of pins in memory. The zero value has none.
type Pins struct {
	mu   sync.Mutex
	pins map[string]*Pin
}

// Add makes a pin exist. Until it is driven, it follows its pull.
func (p *Pins) Add(name string) *Pin {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pins == nil {
		p.pins = map[string]*Pin{}
	}
	p.pins[name] = &Pin{PinIO: gpio.INVALID, edge: make(chan struct{}, 1), halt: make(chan struct{})}
	return p.pins[name]
}

// Input implements hal.Pins.
func (p *Pins) Input(name string) (gpio.PinIn, error) { return p.find(name) }

// Output implements hal.Pins.
func (p *Pins) Output(name string) (gpio.PinOut, error) { return p.find(name) }

func (p *Pins) find(name string) (gpio.PinIO, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if pin := p.pins[name]; pin != nil {
		return pin, nil
	}
	return nil, fmt.Errorf("pin %s: %w", name, fs.ErrNotExist)
}

var errPinBroken = errors.New("the pin's controller does not answer")

// Pin is one pin. A test uses Drive, Level, Watch and SetBroken; the rest is the
// firmware's side.
type Pin struct {
	gpio.PinIO // refuses what the firmware has no use for

	edge chan struct{}
	halt chan struct{} // unbuffered: it reaches only a wait that is under way

	mu     sync.Mutex
	level  gpio.Level
	driven bool
	broken bool
	watch  func(gpio.Level)
}

// Drive sets the level from outside.
func (p *Pin) Drive(level gpio.Level) {
	p.mu.Lock()
	changed := level != p.level
	p.level, p.driven = level, true
	watch := p.watch
	p.mu.Unlock()
	if !changed {
		return
	}
	select {
	case p.edge <- struct{}{}:
	default:
	}
	if watch != nil {
		watch(level)
	}
}

// Level returns the level on the wire.
func (p *Pin) Level() gpio.Level {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.level
}

// Watch has changed called with each new level, by whoever drives it.
func (p *Pin) Watch(changed func(gpio.Level)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.watch = changed
}

// SetBroken makes the pin behave as periph's do when their chip has gone: In and
// Out fail, Read gives Low, and WaitForEdge gives up at once.
func (p *Pin) SetBroken(broken bool) {
	p.mu.Lock()
	p.broken = broken
	p.mu.Unlock()
	_ = p.Halt()
}

func (p *Pin) isBroken() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.broken
}

// In implements gpio.PinIn.
func (p *Pin) In(pull gpio.Pull, _ gpio.Edge) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.broken {
		return errPinBroken
	}
	if !p.driven {
		p.level = pull == gpio.PullUp
	}
	return nil
}

// Read implements gpio.PinIn.
func (p *Pin) Read() gpio.Level { return p.Level() && gpio.Level(!p.isBroken()) }

// WaitForEdge implements gpio.PinIn.
func (p *Pin) WaitForEdge(timeout time.Duration) bool {
	if p.isBroken() {
		return false
	}
	var expired <-chan time.Time
	if timeout >= 0 {
		expired = time.After(timeout)
	}
	select {
	case <-p.edge:
		return true
	case <-p.halt:
	case <-expired:
	}
	return false
}

// Halt implements gpio.PinIn.
func (p *Pin) Halt() error {
	select {
	case p.halt <- struct{}{}:
	default:
	}
	return nil
}

// Out implements gpio.PinOut.
func (p *Pin) Out(level gpio.Level) error {
	if p.isBroken() {
		return errPinBroken
	}
	p.Drive(level)
	return nil
}
