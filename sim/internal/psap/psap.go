// Package psap is a PSAP to call: the simulated IMS, a second modem that takes
// circuit-switched calls, recordings of what callers say, and the events of all
// these in words and as JSON.
package psap

import (
	"errors"
	"net/netip"
	"strings"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
)

// Config sets up a PSAP.
type Config struct {
	// Core is the IMS. Its OnEvent gets the events of every part, and its Record
	// is not used.
	Core imscore.Config
	// Recordings, if set, is a folder that gets a WAV file for each call.
	Recordings string
	// Modem, if set, answers ordinary calls.
	Modem *Modem
}

// PSAP is a running one. Its methods are safe for concurrent use.
type PSAP struct {
	core     *imscore.Core
	phone    *phone
	recorder *recorder
}

// Start opens the sockets and the modem, and serves until Close.
func Start(config Config) (*PSAP, error) {
	p := new(PSAP)
	var err error
	if p.recorder, err = newRecorder(config.Recordings, config.Core.OnEvent); err != nil {
		return nil, err
	}
	config.Core.OnEvent, config.Core.Record = p.recorder.pass, nil
	if config.Recordings != "" {
		config.Core.Record = p.recorder.write
	}
	if p.core, err = imscore.New(config.Core); err != nil {
		return nil, err
	}
	if config.Modem != nil {
		p.phone = openPhone(p.core, *config.Modem)
	}
	return p, nil
}

// Addrs returns where the P-CSCF listens.
func (p *PSAP) Addrs() []netip.AddrPort { return p.core.Addrs() }

// SetProfile changes what the judge knows.
func (p *PSAP) SetProfile(profile judge.Profile) { p.core.SetProfile(profile) }

// AnswerCircuit takes a circuit-switched call whose audio the caller carries.
func (p *PSAP) AnswerCircuit(name string, emergency bool, hangUp func()) (*imscore.Circuit, error) {
	return p.core.AnswerCircuit(name, emergency, hangUp)
}

var dialUsage = imscore.Usage{Name: "dial", Args: "NUMBER", Summary: "call the device back through the second modem"}

// Commands describes the lines that Do takes.
func Commands() []imscore.Usage { return append(imscore.Commands(), dialUsage) }

// Do carries out a command line, such as "psap reject 486" or "request".
func (p *PSAP) Do(line string) error {
	if fields := strings.Fields(line); len(fields) > 0 && strings.EqualFold(fields[0], dialUsage.Name) {
		if p.phone == nil {
			return errors.New("dial needs a second modem")
		}
		return p.phone.dial(strings.Join(fields[1:], ""))
	}
	command, err := imscore.ParseCommand(line)
	if err != nil {
		return err
	}
	return p.core.Do(command)
}

// Close stops everything, and returns once the last event has been delivered.
func (p *PSAP) Close() {
	if p.phone != nil {
		p.phone.close()
	}
	p.core.Close()
}
