package unit

import (
	"cmp"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// testURN is where a test eCall goes if nothing names a number (RFC 8147, 7).
const testURN = "urn:service:test.sos.ecall"

// network is what is known of the network and the SIM.
type network struct {
	modem    modem.Status     // the zero value without a modem
	coverage ecallsm.Coverage // as the machine was last told
	away     bool             // an eCall-only unit is to stay off the network
}

func (u *Unit) onModemStatus(status modem.Status) {
	u.network.modem = status
	problems := status.Problems()
	for _, item := range []string{selftest.Modem, selftest.SIM} {
		u.setFault(item, selftest.OfModem(item, problems))
	}
	u.updateCoverage()
	u.resumeIfReady()
}

func (u *Unit) updateCoverage() {
	if coverage := u.coverage(); coverage != u.network.coverage {
		u.network.coverage = coverage
		u.feed(coverage)
	}
}

func (u *Unit) coverage() ecallsm.Coverage {
	m := &u.network.modem
	c := ecallsm.Coverage{
		CS: levelOf(m.CS), PS: levelOf(m.PS), VoIMS: m.VoIMS, EMS: m.EMS, ESFB: m.ESFB, ECL: m.ECL,
		Visited: m.Visited, ECallOnly: m.ECallOnly,
	}
	if u.ims == nil {
		return c
	}
	c.Credentials, c.Registered = u.ims.credentials(), u.ims.registered()
	if !u.cfg.UsesBearers() {
		// The host's own network is always there, and takes ordinary calls
		// without a registration.
		c.PS, c.VoIMS, c.EMS, c.Registered = ecallsm.Attached, true, true, true
		c.ECL = u.cfg.Modem.ECallIndication != modem.IndicationOff
	}
	return c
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

func (u *Unit) setAway(away bool) {
	u.network.away = away
	if away {
		u.cs.modem.LeaveNetwork()
	} else {
		u.cs.modem.JoinNetwork()
	}
}

// target is whom a call goes to if that is not an emergency service.
func (u *Unit) target(kind ecallsm.Kind, d ecallsm.Domain) string {
	file, sim := &u.cfg.Numbers, &u.network.modem
	choose := func(configured, uri, number, lastResort string) string {
		if d == ecallsm.IMS {
			return cmp.Or(configured, uri, number, lastResort)
		}
		configured, _ = modem.CleanNumber(configured) // a URI is no use here
		return cmp.Or(configured, number)
	}
	switch kind {
	case ecallsm.Test:
		return choose(file.Test, sim.TestURI, sim.TestNumber, testURN)
	case ecallsm.Reconfiguration:
		return choose(file.Reconfiguration, sim.ReconfigurationURI, sim.ReconfigurationNumber, "")
	}
	return u.dialled
}
