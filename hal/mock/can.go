package mock

import (
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/ecall/ecall/hal"
)

// CAN is one bus, whatever name it is opened by. A frame that one port writes
// reaches every other port that takes its identifier. The zero value is a bus that
// works. It implements hal.CAN.
type CAN struct {
	mu     sync.Mutex
	ports  []*canPort
	err    error
	busOff bool
}

// Open implements hal.CAN.
func (c *CAN) Open(name string, ids []hal.CANID) (hal.CANPort, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, fmt.Errorf("%s: %w", name, c.err)
	}
	port := &canPort{bus: c, ids: slices.Clone(ids), in: newQueue[canRead]()}
	c.ports = append(c.ports, port)
	return port, nil
}

// Send puts a frame on the bus, as another node would.
func (c *CAN) Send(frame hal.CANFrame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deliver(nil, frame)
}

func (c *CAN) deliver(sender *canPort, frame hal.CANFrame) {
	for _, port := range c.ports {
		if !c.busOff && port != sender && slices.Contains(port.ids, frame.ID) {
			port.in.put(canRead{frame: hal.CANFrame{ID: frame.ID, Data: slices.Clone(frame.Data)}})
		}
	}
}

// Fail ends every open port with err, as an interface that goes down does, and has
// Open fail until it is called with nil.
func (c *CAN) Fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err = err; err != nil {
		for _, port := range c.ports {
			port.in.finish(err)
		}
		c.ports = nil
	}
}

// BusOff lets no frame through until a port's Restart.
func (c *CAN) BusOff() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busOff = true
	for _, port := range c.ports {
		port.in.put(canRead{err: hal.ErrBusOff})
	}
}

type canPort struct {
	bus *CAN
	ids []hal.CANID
	in  *queue[canRead]
}

// canRead is the outcome of one Read.
type canRead struct {
	frame hal.CANFrame
	err   error
}

func (p *canPort) Read() (hal.CANFrame, error) {
	read, err := p.in.take()
	if err != nil {
		return hal.CANFrame{}, err
	}
	return read.frame, read.err
}

func (p *canPort) Write(frame hal.CANFrame) error {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	switch {
	case !slices.Contains(p.bus.ports, p):
		return fs.ErrClosed
	case p.bus.busOff:
		return hal.ErrBusOff
	}
	p.bus.deliver(p, frame)
	return nil
}

func (p *canPort) Restart() error {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	p.bus.busOff = false
	return nil
}

func (p *canPort) Close() error {
	p.bus.mu.Lock()
	defer p.bus.mu.Unlock()
	p.bus.ports = slices.DeleteFunc(p.bus.ports, func(other *canPort) bool { return other == p })
	p.in.close()
	return nil
}
