// Package doctor runs the self-test's checks once, on a unit that is not running.
// It never places a call.
package doctor

import (
	"context"
	"slices"
	"sync"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/unit"
)

// Verdict grades a Finding.
type Verdict string

// The verdicts.
const (
	Sound  Verdict = "ok"
	Note   Verdict = "note" // worth knowing, but no fault
	Faulty Verdict = "FAULT"
)

// Finding is the outcome of one check.
type Finding struct {
	Verdict Verdict
	api.Fault
}

type examination struct {
	ctx context.Context
	cfg *config.Config
	hw  unit.Hardware
}

// Examine checks each device that the config names, all at once.
func Examine(ctx context.Context, cfg config.Config, hw unit.Hardware) []Finding {
	e := examination{ctx, &cfg, hw}
	checks := []func() []Finding{e.settings, e.storage, e.receiver, e.modem, e.ims, e.sound, e.pins, e.bus}
	results := make([][]Finding, len(checks))
	var running sync.WaitGroup
	for i, check := range checks {
		running.Go(func() { results[i] = check() })
	}
	running.Wait()
	return slices.Concat(results...)
}

// judge gives the fault, or says what was found in its place.
func judge(item string, fault api.Fault, sound string) Finding {
	if fault == (api.Fault{}) {
		return Finding{Sound, api.Fault{Item: item, Message: sound}}
	}
	return Finding{Faulty, fault}
}

func note(item, message, cure string) Finding {
	return Finding{Note, api.Fault{Item: item, Message: message, Cure: cure}}
}

func (e examination) settings() []Finding {
	mode := "bench mode: no emergency number is called"
	if e.cfg.Mode == config.Live {
		mode = "live mode: a trigger calls the real emergency centre"
	}
	findings := []Finding{judge("config", api.Fault{}, mode)}
	for _, fault := range selftest.OfConfig(e.cfg) {
		findings = append(findings, Finding{Faulty, fault})
	}
	return findings
}

// rivals are the programs that take a modem or a receiver for themselves.
var rivals = map[string]string{
	"ModemManager": `stop it with "systemctl disable --now ModemManager", or tag the modem ID_MM_DEVICE_IGNORE in udev as the package does`,
	"ofonod":       `stop it with "systemctl disable --now ofono"`,
	"gpsd":         `stop it with "systemctl disable --now gpsd.socket gpsd"`,
}

// rivalAt finds one of them on a port, which is then not worth probing.
func (e examination) rivalAt(item, port string) []Finding {
	if serial, ok := e.hw.Serial.(interface{ Holders(string) []string }); ok {
		for _, program := range serial.Holders(port) {
			if cure, isRival := rivals[program]; isRival {
				return []Finding{{Faulty, api.Fault{Item: item, Message: program + " holds " + port, Cure: cure}}}
			}
		}
	}
	return nil
}

func (e examination) storage() []Finding {
	return []Finding{judge(selftest.Storage, selftest.Of(selftest.Storage, journal.Probe(e.hw.Storage)), e.cfg.StateDir+" can be written")}
}
