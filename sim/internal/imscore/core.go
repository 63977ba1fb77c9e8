// Package imscore is a simulated IMS: a P-CSCF, a registrar, and the SIP side of a
// PSAP and of an ordinary callee, with a judge that checks all that a device
// sends. It runs on hal.Sockets and plain time, so it is the same on real
// sockets and on hal/mock in a synctest bubble.
//
// Commands set how it behaves and make it act; events say what happened. It
// never routes: whatever it sends goes back to the host that a message came
// from, and only audio goes where a session description says.
package imscore

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/operator"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Core is a running network. Its methods are safe for concurrent use.
type Core struct {
	config  Config
	addrs   []netip.AddrPort
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
	events  *queue

	// mu guards the rest, and all that it points to.
	mu     sync.Mutex
	closed bool

	judge   judge.Judge
	overdue *timer

	psap, callee                  plan[answer]
	registrar, emergencyRegistrar plan[admission]
	operator                      operator.Behaviour
	habits                        habits
	noRTP                         bool

	ports       []*port
	serverPorts map[netip.Addr]*port // the protected ones
	streams     []*stream
	agreements  []*agreement

	served  map[string]*request     // by transaction
	asked   map[string]*transaction // by transaction
	unacked map[string]func(ack *sipmsg.Message)
	dialogs map[string]*dialog

	centres  map[judge.Subscriber]*milenage.Network
	bindings []*binding
	calls    []*call // oldest first, those that have ended too
	numbered int

	unprotected *request // the latest REGISTER or INVITE to come without IPsec
}

// ErrClosed is the error of a command that comes after Close.
var ErrClosed = errors.New("the network is closed")

// New opens the sockets and starts to serve.
func New(config Config) (*Core, error) {
	if len(config.Listen) == 0 {
		return nil, errors.New("no address to listen on")
	}
	if err := config.Media.Validate(); err != nil {
		return nil, err
	}
	c := &Core{
		config: config, events: newQueue(), judge: judge.Judge{Profile: config.Profile},
		psap: plan[answer]{{}}, callee: plan[answer]{{}},
		registrar: plan[admission]{{}}, emergencyRegistrar: plan[admission]{{}},
		serverPorts: map[netip.Addr]*port{},
		served:      map[string]*request{},
		asked:       map[string]*transaction{},
		unacked:     map[string]func(*sipmsg.Message){},
		dialogs:     map[string]*dialog{},
		centres:     map[judge.Subscriber]*milenage.Network{},
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.workers.Go(c.events.run)

	var err error
	c.locked(func() { err = c.start() })
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Core) start() error {
	for _, command := range c.config.Commands {
		if err := command.run(c); err != nil {
			return fmt.Errorf("%s: %w", command, err)
		}
	}
	for _, addr := range c.config.Listen {
		p, err := c.openPort(addr, !c.config.NoTCP)
		if err != nil {
			return err
		}
		c.addrs = append(c.addrs, p.udp.LocalAddr())
	}
	return nil
}

// Addrs returns the addresses of Config.Listen with the ports that they got.
func (c *Core) Addrs() []netip.AddrPort { return slices.Clone(c.addrs) }

// Do carries out a command from ParseCommand. It does not wait for the device.
func (c *Core) Do(command Command) error {
	err := ErrClosed
	c.locked(func() { err = command.run(c) })
	return err
}

// SetProfile changes what the judge knows, as when the vehicle has moved.
func (c *Core) SetProfile(profile judge.Profile) {
	c.locked(func() { c.judge.Profile = profile })
}

// Close stops everything, without a word to any device, and returns once the
// last event has been delivered.
func (c *Core) Close() {
	c.locked(func() {
		for _, k := range c.calls {
			k.end("the network was switched off", 0)
		}
		c.closed = true
		c.cancel()
		for len(c.streams) > 0 {
			c.streams[0].close()
		}
		for len(c.agreements) > 0 {
			c.agreements[0].release()
		}
		for len(c.ports) > 0 {
			c.closePort(c.ports[0])
		}
		c.events.close()
	})
	c.workers.Wait()
}

// locked runs f under the lock, unless the network is closed.
func (c *Core) locked(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.closed {
		f()
	}
}

func (c *Core) emit(e Event) {
	if c.config.OnEvent != nil {
		e.Time = time.Now()
		c.events.put(func() { c.config.OnEvent(e) })
	}
}

// Note puts a remark of the caller's among the events.
func (c *Core) Note(text string) { c.locked(func() { c.note("%s", text) }) }

func (c *Core) note(format string, args ...any) {
	c.emit(Event{Kind: Note, Text: fmt.Sprintf(format, args...)})
}

// observe reports a message of either direction, and what the judge makes of it.
func (c *Core) observe(f flow, fromDevice bool, data []byte, repeat bool) {
	e := Event{Kind: SIP, Packet: f.packet(fromDevice, data), Protected: c.agreementOf(f) != nil}
	if m, err := sipmsg.Parse(data); err == nil {
		e.Message = m
		if k := c.callByID(m.CallID()); k != nil {
			e.Call = k.number
		}
	}
	findings := c.judge.Observe(e.Packet)
	e.Repeat = repeat || fromDevice && len(findings) == 0 // the judge passes over repeats alone
	c.emit(e)
	c.emitVerdicts(e.Call, e.Message, findings)
	c.watchDebts()
}

func (c *Core) emitVerdicts(call int, about *sipmsg.Message, findings []judge.Finding) {
	if len(findings) > 0 {
		c.emit(Event{Kind: Verdicts, Call: call, Message: about, Findings: findings})
	}
}

// watchDebts wakes the judge when a message that the device owes is due.
func (c *Core) watchDebts() {
	c.overdue.stop()
	if due, ok := c.judge.NextDue(); ok {
		c.overdue = c.after(time.Until(due), func() {
			c.emitVerdicts(0, nil, c.judge.Overdue(time.Now()))
			c.watchDebts()
		})
	}
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(have T) bool { return have == item })
}

// newest returns the last item that matches, or nil.
func newest[T any](list []*T, matches func(*T) bool) *T {
	for _, item := range slices.Backward(list) {
		if matches(item) {
			return item
		}
	}
	return nil
}
