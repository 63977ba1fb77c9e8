package vmodem

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Cause is why a call ended (TS 24.008 10.5.4.11).
type Cause int

// Some causes.
const (
	NoRoute          Cause = 3
	NormalClearing   Cause = 16
	Busy             Cause = 17
	NoAnswer         Cause = 19
	Rejected         Cause = 21
	TemporaryFailure Cause = 41
)

// The categories of an eCall (TS 24.008 10.5.4.33).
const (
	ManualECall    uint8 = 0x20
	AutomaticECall uint8 = 0x40
)

// ErrUnreachable is why Ring fails: the modem is not registered for
// circuit-switched calls, or is in a call and has call waiting off.
var ErrUnreachable = errors.New("the modem cannot be reached")

const ringInterval = 5 * time.Second

// callState is the <stat> of +CLCC.
type callState int

const (
	active   callState = 0
	dialling callState = 2
	alerting callState = 3
	ringing  callState = 4
	waiting  callState = 5
	ended    callState = 6 // as SIMCom reports it
)

type clearer int

const (
	byNetwork clearer = iota
	byHost
)

// Call is the far end of a circuit-switched call.
type Call struct {
	// Number is what the host dialled, or who calls it. It is empty in an eCall
	// placed by +CECALL.
	Number string
	// Emergency marks an emergency set-up, and Category is its service category.
	Emergency bool
	Category  uint8

	modem           *Modem
	id              int
	incoming, byQMI bool
	eCallType       string // as given to +CECALL
	state           callState
	talk            Talk
	since           time.Time
	cause           Cause
	endedBy         clearer
	connected, done chan struct{}
}

// Talk is the far end's part in a call. Every 20 ms it is given 160 samples at
// 8 kHz from the host, and fills reply, which starts out silent, with as many.
type Talk func(heard, reply []int16)

// Ring calls the modem. Once the host has answered, talk carries the call.
func (m *Modem) Ring(from string, talk Talk) (*Call, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.normalService() || !m.air().CS || len(m.calls) > 0 && !m.takesWaitingCall() {
		return nil, ErrUnreachable
	}
	call := &Call{Number: from, incoming: true, talk: talk}
	if len(m.calls) > 0 {
		m.add(call, waiting)
		m.announce("+CCWA: " + call.party() + ",1")
		return call, nil
	}
	m.add(call, ringing)
	m.ring(call)
	return call, nil
}

func (m *Modem) takesWaitingCall() bool {
	return m.settings["+CCWA"] == 1 && len(m.calls) == 1 && m.inCall()
}

// Alert tells the host that the far end is ringing.
func (c *Call) Alert() {
	c.modem.mu.Lock()
	defer c.modem.mu.Unlock()
	if c.state == dialling {
		c.modem.move(c, alerting)
	}
}

// Answer connects a call that the host dialled. A nil talk is silent.
func (c *Call) Answer(talk Talk) {
	c.modem.mu.Lock()
	defer c.modem.mu.Unlock()
	if c.state == dialling || c.state == alerting {
		c.talk = talk
		c.modem.connect(c)
	}
}

// Clear rejects or ends the call.
func (c *Call) Clear(cause Cause) {
	c.modem.mu.Lock()
	defer c.modem.mu.Unlock()
	c.modem.end(c, cause, byNetwork)
}

// Connected is closed once the call has been answered.
func (c *Call) Connected() <-chan struct{} { return c.connected }

// Done is closed once the call has ended.
func (c *Call) Done() <-chan struct{} { return c.done }

// Outcome says why a call that is done ended, and whether the host hung up.
func (c *Call) Outcome() (cause Cause, hostHungUp bool) {
	c.modem.mu.Lock()
	defer c.modem.mu.Unlock()
	return c.cause, c.endedBy == byHost
}

func (m *Modem) add(call *Call, state callState) {
	m.lastCall = m.lastCall%7 + 1
	call.modem, call.id = m, m.lastCall
	call.connected, call.done = make(chan struct{}), make(chan struct{})
	m.calls = append(m.calls, call)
	m.move(call, state)
}

func (m *Modem) ring(call *Call) {
	if call.state != ringing {
		return
	}
	m.announce([...]string{"RING", "+CRING: VOICE"}[m.settings["+CRC"]])
	if m.settings["+CLIP"] == 1 {
		m.announce("+CLIP: " + call.party())
	}
	m.after(ringInterval, func() { m.ring(call) })
}

func (m *Modem) connect(call *Call) {
	call.since = time.Now()
	m.pcm.flush()
	m.move(call, active)
	if m.config.Dialect == SIMCom {
		m.announce("VOICE CALL: BEGIN")
	}
	m.finishDial(call, ok)
	close(call.connected)
	go m.carry(call)
}

func (m *Modem) end(call *Call, cause Cause, by clearer) {
	before := call.state
	if before == ended {
		return
	}
	m.calls = slices.DeleteFunc(m.calls, func(other *Call) bool { return other == call })
	call.cause, call.endedBy, m.cause = cause, by, cause
	m.move(call, ended)
	if m.config.Dialect == SIMCom {
		if before == active {
			m.pcm.route = nowhere
			m.announce(fmt.Sprintf("VOICE CALL: END: %06d", int(time.Since(call.since).Seconds())))
		} else if before == ringing && by == byNetwork {
			m.announce("MISSED_CALL: 00:00AM " + call.Number)
		}
	}
	outcome := noCarrier
	if cause == Busy && before != active {
		outcome = "BUSY"
	}
	if !m.finishDial(call, outcome) && by == byNetwork {
		m.announce(string(outcome))
	}
	close(call.done)
	if len(m.calls) == 1 && m.calls[0].state == waiting {
		m.move(m.calls[0], ringing)
		m.ring(m.calls[0])
	}
}

func (m *Modem) clearCalls(cause Cause) {
	for len(m.calls) > 0 {
		m.end(m.calls[0], cause, byNetwork)
	}
}

// move changes a call's state, and says so in the vendor's way.
func (m *Modem) move(call *Call, state callState) {
	call.state = state
	m.tellCallByQMI(call)
	if m.settings["^DSCI"] == 1 {
		stat := map[callState]int{dialling: 2, alerting: 7, active: 3, ringing: 4, waiting: 5, ended: 6}[state]
		m.announce(fmt.Sprintf("^DSCI: %d,%d,%d,0,%s,0", call.id, bit(call.incoming), stat, call.Number))
	}
	if m.settings["+CLCC"] == 1 {
		m.announce(call.listing())
	}
}

func (c *Call) party() string {
	if strings.HasPrefix(c.Number, "+") {
		return fmt.Sprintf("%q,145", c.Number)
	}
	return fmt.Sprintf("%q,129", c.Number)
}

func (c *Call) listing() string {
	return fmt.Sprintf("+CLCC: %d,%d,%d,0,0,%s", c.id, bit(c.incoming), c.state, c.party())
}
