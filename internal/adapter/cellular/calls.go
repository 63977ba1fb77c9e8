package cellular

import (
	"errors"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// Calls implements port.CircuitCalls. The modem carries one call at a time.
type Calls struct {
	host   port.Host
	cfg    *config.Config
	modem  *modem.Modem
	status *modem.Status
	sound  *callSound

	call ecallsm.ID
}

// Dial implements port.CircuitCalls.
func (c *Calls) Dial(a ecallsm.DialCS, number string) {
	call := modem.Call{Number: number}
	switch {
	case a.Emergency && c.cfg.Mode == config.Bench:
		call.Number = c.cfg.Numbers.BenchECall
	case a.Emergency:
		call.Kind, call.Category = modem.EmergencyCall, a.Category
		if a.Kind != ecallsm.Emergency || !c.status.Classify(call.Number).Emergency {
			call.Number = ""
		}
	case a.Kind == ecallsm.Test:
		call.Kind = modem.TestCall
	case a.Kind == ecallsm.Reconfiguration:
		call.Kind = modem.ReconfigurationCall
	}
	c.modem.Dial(c.begin(a.ID), call)
}

// Answer implements port.Calls.
func (c *Calls) Answer(id ecallsm.ID) { c.modem.Answer(c.begin(id)) }

// Reject implements port.Calls.
func (c *Calls) Reject() { c.modem.Reject() }

// Abandon implements port.Calls.
func (c *Calls) Abandon(id ecallsm.ID) { c.Release(id) }

// Release implements port.Calls.
func (c *Calls) Release(id ecallsm.ID) {
	c.modem.HangUp(modem.CallID(id.Serial))
	if id == c.call {
		c.end()
	}
}

func (c *Calls) begin(id ecallsm.ID) modem.CallID {
	c.end()
	c.call = id
	return modem.CallID(id.Serial)
}

func (c *Calls) end() {
	c.sound.end()
	c.call = ecallsm.ID{}
}

// is tells the call in hand from one that has been let go.
func (c *Calls) is(id modem.CallID) bool {
	return c.call != ecallsm.ID{} && id == modem.CallID(c.call.Serial)
}

func (c *Calls) onEvent(event modem.Event) {
	host, id := c.host, c.call
	switch e := event.(type) {
	case modem.Incoming:
		host.Step(ecallsm.Incoming{Domain: ecallsm.CS, Established: e.Connected})
	case modem.Proceeding:
		if c.is(e.ID) {
			host.Step(ecallsm.Proceeding{ID: id})
		}
	case modem.Alerting:
		if c.is(e.ID) {
			host.Step(ecallsm.Alerting{ID: id})
		}
	case modem.Answered:
		if c.is(e.ID) {
			host.Step(ecallsm.Answered{ID: id, AwaitsSound: c.sound.isWired()})
		}
	case modem.AudioReady:
		if c.is(e.ID) {
			c.sound.open(id, e)
		}
	case modem.AudioFlow:
		if c.is(e.ID) {
			c.sound.pause(e.Paused)
		}
	case modem.AudioFailed:
		host.Check(selftest.ModemAudio, e.Err)
	case modem.CallEnded:
		if c.is(e.ID) {
			c.end()
			host.CallLog.Debug("circuit-switched call ended", "reason", string(e.Reason), "cause", e.Cause, "error", e.Err)
			host.Step(ecallsm.CallEnded{ID: id, Cause: causeOf(e)})
		}
	}
}

func causeOf(end modem.CallEnded) ecallsm.Reason {
	switch {
	case end.Reason == modem.Cleared:
		return ecallsm.Cleared
	case end.Reason == modem.Busy:
		return ecallsm.Busy
	case end.Reason == modem.NoAnswer:
		return ecallsm.NoAnswer
	case errors.Is(end.Err, modem.ErrUnavailable):
		return ecallsm.Lost
	}
	return ecallsm.Failed
}
