package mock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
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
	p.pins[name] = &Pin{PinIO: gpio.INVALID, changed: make(chan struct{}, 1), edge: make(chan struct{}, 1), halt: make(chan struct{})}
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

// edgeQueue is how many edges a pin keeps for its reader, as on Linux.
const edgeQueue = 1024

var (
	errPinBroken = errors.New("the pin's controller does not answer")
	errPinBusy   = errors.New("held by another program")
)

// Pin is one pin, and a hal.TimedPin. A test uses Drive, Level, Watch and the Set
// methods; the rest is the firmware's side.
type Pin struct {
	gpio.PinIO // refuses what the firmware has no use for

	changed chan struct{} // wakes Next
	edge    chan struct{} // wakes WaitForEdge
	halt    chan struct{} // unbuffered: it reaches only a wait that is under way

	mu                    sync.Mutex
	level                 gpio.Level
	driven                bool
	held                  bool // from In or Out until Close
	broken, busy, stalled bool
	edges                 []hal.PinSample
	watch                 func(gpio.Level)
}

// Drive sets the level from outside.
func (p *Pin) Drive(level gpio.Level) {
	p.mu.Lock()
	changed := level != p.level
	p.level, p.driven = level, true
	if changed && p.held {
		if p.edges = append(p.edges, hal.PinSample{Level: level, Time: time.Now()}); len(p.edges) > edgeQueue {
			p.edges = p.edges[1:]
			p.edges[0].Overrun = true
		}
	}
	watch := p.watch
	p.mu.Unlock()
	if !changed {
		return
	}
	nudge(p.changed)
	nudge(p.edge)
	if watch != nil {
		watch(level)
	}
}

func nudge(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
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

// SetBroken takes the pin's chip away, or brings it back. Without it In and Out
// fail, Read gives Low, and WaitForEdge gives up at once. As on Linux 6.1, Next is
// not woken, and fails until the pin has been configured again.
func (p *Pin) SetBroken(broken bool) {
	p.mu.Lock()
	p.broken, p.held = broken, p.held && !broken
	p.mu.Unlock()
	_ = p.Halt()
}

// SetBusy has another program take the pin as soon as it is free, or let it go.
func (p *Pin) SetBusy(busy bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.busy = busy
}

// SetStalled keeps Next from returning, as if its process were not being run.
// Edges queue up meanwhile.
func (p *Pin) SetStalled(stalled bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalled = stalled
	nudge(p.changed)
}

func (p *Pin) isBroken() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.broken
}

// request takes the pin for the firmware.
func (p *Pin) request() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.broken:
		return errPinBroken
	case p.busy && !p.held:
		return errPinBusy
	}
	p.held, p.edges = true, nil
	return nil
}

// In implements gpio.PinIn.
func (p *Pin) In(pull gpio.Pull, _ gpio.Edge) error {
	if err := p.request(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.driven {
		p.level = pull == gpio.PullUp
	}
	return nil
}

// Next implements hal.TimedPin.
func (p *Pin) Next(ctx context.Context, timeout time.Duration) (hal.PinSample, error) {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	for expired := false; ; {
		if sample, ready, err := p.sample(expired); ready {
			return sample, err
		}
		select {
		case <-ctx.Done():
			return hal.PinSample{}, ctx.Err()
		case <-p.changed:
		case <-timer.C:
			expired = true
		}
	}
}

func (p *Pin) sample(expired bool) (sample hal.PinSample, ready bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.stalled:
		return sample, false, nil
	case !p.held:
		return sample, expired, errPinBroken
	case len(p.edges) == 0:
		return hal.PinSample{Level: p.level, Time: time.Now()}, expired, nil
	}
	sample, p.edges = p.edges[0], p.edges[1:]
	return sample, true, nil
}

// Close implements hal.TimedPin.
func (p *Pin) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.held = false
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
	nudge(p.halt)
	return nil
}

// Out implements gpio.PinOut.
func (p *Pin) Out(level gpio.Level) error {
	if err := p.request(); err != nil {
		return err
	}
	p.Drive(level)
	return nil
}
