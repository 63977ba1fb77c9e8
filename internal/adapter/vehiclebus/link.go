package vehiclebus

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	// reopenPause is the least time between two attempts to open the port.
	reopenPause = 250 * time.Millisecond
	// busOffPause leaves the kernel time to restart a controller itself, if it is set to.
	busOffPause = time.Second
	// silentPause is how often a controller that hears nothing is restarted. An adapter
	// that has lost its set-up, and a bus that sleeps, look alike.
	silentPause = 5 * time.Second
)

var errNoPort = errors.New("the port is not open")

// link keeps a port open and its controller on the bus.
type link struct {
	open func() (hal.CANPort, error)

	mu         sync.Mutex
	port       hal.CANPort // nil while it is not open
	err        error
	quietSince time.Time // the latest frame, bus-off or restart
}

// run gives each frame to take, until ctx ends.
func (l *link) run(ctx context.Context, take func(hal.CANFrame)) {
	for ctx.Err() == nil {
		pause := time.After(reopenPause)
		port, err := l.open()
		if err == nil {
			err = l.read(ctx, port, take)
		}
		l.set(nil, err)
		select {
		case <-pause:
		case <-ctx.Done():
		}
	}
}

func (l *link) read(ctx context.Context, port hal.CANPort, take func(hal.CANFrame)) error {
	ctx, closePort := context.WithCancel(ctx)
	defer closePort()
	context.AfterFunc(ctx, func() { port.Close() })
	l.set(port, nil)
	go l.supervise(ctx, port)
	for {
		frame, err := port.Read()
		if err != nil && !errors.Is(err, hal.ErrBusOff) {
			return err
		}
		if l.set(port, err); err == nil {
			take(frame)
		}
	}
}

// supervise has a goroutine of its own, since a write to an adapter may block.
func (l *link) supervise(ctx context.Context, port hal.CANPort) {
	for ticks := time.Tick(busOffPause / 2); ; {
		select {
		case <-ticks:
			if l.needsRestart() {
				_ = port.Restart() // the fault stands until a frame comes
			}
		case <-ctx.Done():
			return
		}
	}
}

func (l *link) needsRestart() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	quiet := time.Since(l.quietSince)
	if quiet < busOffPause || quiet < silentPause && l.err == nil {
		return false
	}
	l.quietSince = time.Now()
	return true
}

func (l *link) set(port hal.CANPort, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.port, l.err, l.quietSince = port, err, time.Now()
}

// fault says why no frame can come.
func (l *link) fault() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

func (l *link) write(frame hal.CANFrame) error {
	l.mu.Lock()
	port := l.port
	l.mu.Unlock()
	if port == nil {
		return errNoPort
	}
	return port.Write(frame)
}
