// Package modem drives a cellular modem by AT commands and QMI: its SIM, its view
// of the network, its bearers and its circuit-switched calls.
//
// Open returns at once. From then on the Modem keeps the port open and the
// module set up, through restarts, hangs and ports that vanish. Its methods are
// requests: they are safe for concurrent use, none blocks but Authenticate and
// Close, and what comes of them arrives as an Event. It carries out one attempt
// at a time and decides nothing about retries.
//
// The commands used, and what has not been confirmed, are in docs/modem.md.
package modem

import (
	"context"
	"sync"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/queue"
)

// Modem is one cellular module.
type Modem struct {
	driver  *driver
	stop    chan struct{}
	closing sync.Once
	running sync.WaitGroup
}

// Open starts to drive the modem on config.Port. It does not fail: a port that
// is missing is reported in a Status and tried again. onEvent is called for one
// event at a time, in order, from one goroutine, starting with a Status. It may
// block, and may call any method but Close.
func Open(serial hal.Serial, config Config, onEvent func(Event)) *Modem {
	m := &Modem{stop: make(chan struct{})}
	events := queue.New[Event]()
	m.driver = newDriver(serial, config, m.stop, events.Put)
	if config.QMI != "" {
		m.running.Go(addQMI(m.driver))
	}
	m.running.Go(m.driver.run)
	m.running.Go(func() { m.deliver(events, onEvent) })
	return m
}

func (m *Modem) deliver(events *queue.Queue[Event], onEvent func(Event)) {
	for {
		select {
		case <-m.stop:
			return
		case <-events.Filled():
			for _, e := range events.Take() {
				if !isClosed(m.stop) {
					onEvent(e)
				}
			}
		}
	}
}

// request has the driver's goroutine run change.
func (m *Modem) request(change func(*driver)) {
	if !isClosed(m.stop) {
		m.driver.requests.Put(func() { change(m.driver) })
	}
}

// Close closes the port, and waits for onEvent and Config.Reset to return.
// Events not yet delivered are dropped. Calls, and bearers raised by AT commands,
// are left up for the next run to find.
func (m *Modem) Close() {
	m.closing.Do(func() { close(m.stop) })
	m.running.Wait()
}

// CallKind says how a call is placed.
type CallKind uint8

// The kinds of call.
const (
	OrdinaryCall        CallKind = iota // to Number
	EmergencyCall                       // with Category; an eCall if that is ManualECall or AutomaticECall
	TestCall                            // to Number, or without one to the SIM's test number
	ReconfigurationCall                 // likewise
)

// Call describes a circuit-switched call to place.
type Call struct {
	Kind CallKind
	// Number is checked by CleanNumber. For an EmergencyCall it is the number
	// that was dialled, if any; 112 is used without one, and as the last resort.
	Number   string
	Category Category
}

// Dial places a call, after clearing any other. It goes ahead of all other
// work, and waits neither for the SIM nor for registration. If the modem is out
// of order, the port is tried once more before the call fails.
func (m *Modem) Dial(id CallID, call Call) { m.request(func(d *driver) { d.calls.dial(id, call) }) }

// Answer accepts the call reported by Incoming, and names it. It ends any call in hand.
func (m *Modem) Answer(id CallID) { m.request(func(d *driver) { d.calls.answer(id) }) }

// Reject turns away the call reported by Incoming, and leaves any call in hand.
func (m *Modem) Reject() { m.request(func(d *driver) { d.calls.reject() }) }

// HangUp ends a call at whatever step it has reached. An ID that is not in use
// is ignored.
func (m *Modem) HangUp(id CallID) { m.request(func(d *driver) { d.calls.hangUp(id) }) }

// OpenBearer asks for a bearer. BearerUp or BearerFailed follows, also if it is
// up already, unless CloseBearer comes first. Requests made while one is under
// way share its answer.
func (m *Modem) OpenBearer(bearer Bearer) { m.request(func(d *driver) { d.openBearer(bearer) }) }

// CloseBearer drops a bearer, or the request for it. No event follows.
func (m *Modem) CloseBearer(bearer Bearer) { m.request(func(d *driver) { d.closeBearer(bearer) }) }

// KeepBearers says whether a call runs over a bearer. While one does, the loss of the
// AT port costs no bearer and brings no reset.
func (m *Modem) KeepBearers(on bool) { m.request(func(d *driver) { d.bearers.keep(on) }) }

// ExpectCalls says whether an incoming call matters. While one does, the modem is asked
// for its calls every two seconds, in case it does not announce them.
func (m *Modem) ExpectCalls(on bool) { m.request(func(d *driver) { d.calls.expect(on) }) }

// JoinNetwork lets the modem register, after LeaveNetwork. A modem whose SIM is
// not eCall-only does so by itself.
func (m *Modem) JoinNetwork() { m.request(func(d *driver) { d.radio.setMembership(joining) }) }

// LeaveNetwork makes the modem deregister and stay so, across its restarts,
// until JoinNetwork. It waits for the end of a call.
func (m *Modem) LeaveNetwork() { m.request(func(d *driver) { d.radio.setMembership(leaving) }) }

// AKAResult is a SIM's verdict on a challenge: RES with the keys, or AUTS, or
// WrongMAC.
type AKAResult struct {
	RES      []byte
	CK, IK   [16]byte
	AUTS     []byte // the sequence number is out of range
	WrongMAC bool
}

// Authenticate runs IMS AKA on the ISIM, or on the USIM of a card without one.
// It returns when the SIM has answered, ctx ends or the Modem is closed.
func (m *Modem) Authenticate(ctx context.Context, rand, autn [16]byte) (AKAResult, error) {
	c := &challenge{rand: rand, autn: autn, abandoned: ctx.Done(), done: make(chan struct{})}
	m.request(func(d *driver) { d.sim.addChallenge(c) })
	select {
	case <-c.done:
		return c.result, c.err
	case <-ctx.Done():
		return AKAResult{}, ctx.Err()
	case <-m.stop:
		return AKAResult{}, ErrUnavailable
	}
}
