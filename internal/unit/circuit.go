package unit

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

// circuitDomain carries calls through the cellular modem, which has one at a time.
type circuitDomain struct {
	u     *Unit
	modem *modem.Modem
	call  ecallsm.ID
	sound *voice.ModemLine // nil between calls
}

func newCircuitDomain(u *Unit) *circuitDomain {
	c, cfg := &circuitDomain{u: u}, u.cfg.Modem.Config
	cfg.Tap, cfg.Logger = u.options.OnAT, u.log
	if u.cfg.Pins.ModemReset.Name+u.cfg.Pins.ModemPower.Name != "" {
		cfg.Reset = func() { _ = u.panel.PulseModemReset() || u.panel.PulseModemPower() }
	}
	u.network.modem.Health = modem.Starting
	c.modem = modem.Open(u.hw.Serial, cfg, posting(u, c.onEvent))
	return c
}

func (c *circuitDomain) close() {
	if c.sound != nil {
		c.sound.Close()
	}
	c.modem.Close()
}

func (c *circuitDomain) dial(a ecallsm.DialCS) {
	u := c.u
	call := modem.Call{Number: u.target(a.Kind, ecallsm.CS)}
	switch {
	case a.Emergency && u.cfg.Mode == config.Bench:
		call.Number = u.cfg.Numbers.BenchECall
	case a.Emergency:
		call.Kind, call.Category = modem.EmergencyCall, modem.Category(a.Category)
		if a.Kind != ecallsm.Emergency || !u.network.modem.Classify(call.Number).Emergency {
			call.Number = ""
		}
	case a.Kind == ecallsm.Test:
		call.Kind = modem.TestCall
	case a.Kind == ecallsm.Reconfiguration:
		call.Kind = modem.ReconfigurationCall
	}
	c.modem.Dial(c.begin(a.ID), call)
}

func (c *circuitDomain) answer(id ecallsm.ID)  { c.modem.Answer(c.begin(id)) }
func (c *circuitDomain) reject()               { c.modem.Reject() }
func (c *circuitDomain) abandon(id ecallsm.ID) { c.release(id) }

func (c *circuitDomain) release(id ecallsm.ID) {
	c.modem.HangUp(modem.CallID(id.Serial))
	if id == c.call {
		c.end()
	}
}

func (c *circuitDomain) begin(id ecallsm.ID) modem.CallID {
	c.end()
	c.call = id
	return modem.CallID(id.Serial)
}

func (c *circuitDomain) end() {
	c.u.dropLine(c.call)
	c.call = ecallsm.ID{}
	if c.sound != nil {
		c.sound.Close()
		c.sound = nil
		c.u.where.listen()
	}
}

// is tells the call in hand from one that has been let go.
func (c *circuitDomain) is(id modem.CallID) bool {
	return c.call != ecallsm.ID{} && id == modem.CallID(c.call.Serial)
}

func (c *circuitDomain) onEvent(event modem.Event) {
	u, id := c.u, c.call
	switch e := event.(type) {
	case modem.Status:
		u.onModemStatus(e)
	case modem.BearerUp, modem.BearerFailed, modem.BearerLost:
		if u.ims != nil {
			u.ims.onBearer(e)
		}
	case modem.Incoming:
		u.incoming(ecallsm.CS)
	case modem.Alerting:
		if c.is(e.ID) {
			u.feed(ecallsm.Alerting{ID: id})
		}
	case modem.Answered:
		if c.is(e.ID) {
			u.answered(ecallsm.Answered{ID: id}, nil)
		}
	case modem.AudioReady:
		if c.is(e.ID) && c.sound == nil {
			c.openSound(e)
		}
	case modem.AudioFailed:
		u.check(selftest.ModemAudio, e.Err)
	case modem.CallEnded:
		if c.is(e.ID) {
			c.end()
			u.callLog.Debug("circuit-switched call ended", "reason", string(e.Reason), "cause", e.Cause, "error", e.Err)
			u.feed(ecallsm.CallEnded{ID: id, Cause: causeOf(e.Reason)})
		}
	}
}

func (c *circuitDomain) openSound(ready modem.AudioReady) {
	u, cfg := c.u, &c.u.cfg.Modem
	var err error
	switch {
	case cfg.AudioCard != "":
		c.sound, err = voice.OpenCardLine(u.hw.Audio, cfg.AudioCard, ready.Rate, posting(u, u.onVoice))
	case cfg.AudioPort != "":
		if cfg.AudioPort == u.cfg.GNSS.Port { // Quectel's serial route
			u.where.release()
		}
		pcm := voice.SerialPCM{Port: cfg.AudioPort, Rate: ready.Rate, WriteBlock: ready.WriteBlock}
		c.sound, err = voice.OpenSerialLine(u.hw.Serial, pcm, posting(u, u.onVoice))
	default:
		return // the self-test has said so
	}
	if u.check(selftest.ModemAudio, err); err != nil {
		u.where.listen()
		return
	}
	u.connectSound(c.call, c.sound)
}

func causeOf(reason modem.Reason) ecallsm.Reason {
	switch reason {
	case modem.Cleared:
		return ecallsm.Cleared
	case modem.Busy:
		return ecallsm.Busy
	case modem.NoAnswer:
		return ecallsm.NoAnswer
	}
	return ecallsm.Failed
}
