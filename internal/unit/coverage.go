package unit

import (
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/modem"
)

// tellCoverage passes on what the radio and the IMS registration offer, if it has changed.
func (r *router) tellCoverage() {
	m := r.radio.Status()
	c := ecallsm.Coverage{
		CS: levelOf(m.CS), PS: levelOf(m.PS), VoIMS: m.VoIMS, EMS: m.EMS, ESFB: m.ESFB, ECL: m.ECL,
		Visited: m.Visited, ECallOnly: m.ECallOnly,
	}
	if r.packet != nil {
		registration := r.packet.Registration()
		c.Credentials, c.Registered = registration.Possible, registration.Valid
	}
	if r.packet != nil && !r.cfg.UsesBearers() {
		// The host's own network is always there, and takes ordinary calls
		// without a registration.
		c.PS, c.VoIMS, c.EMS, c.Registered = ecallsm.Attached, true, true, true
		c.ECL = r.cfg.Modem.ECallIndication != modem.IndicationOff
	}
	if c != r.coverage {
		r.coverage = c
		_ = r.step(incident.Call{Event: c})
	}
}

func levelOf(level modem.Level) ecallsm.Level {
	switch level {
	case modem.Attached:
		return ecallsm.Attached
	case modem.Limited:
		return ecallsm.Limited
	}
	return ecallsm.Unavailable
}
