// Package doctor runs the self-test's checks once, on a unit that is not running.
// It never places a call.
package doctor

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/unit"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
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
	checks := []func() []Finding{e.settings, e.storage, e.receiver, e.modem, e.ims, e.sound, e.pins}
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

func (e examination) receiver() []Finding {
	cfg := e.cfg.GNSS
	switch {
	case cfg.Port == "" && e.cfg.Mode == config.Live:
		return nil // the settings' check has said so
	case cfg.Port == "":
		return []Finding{note(selftest.GNSS, "there is no receiver, so the MSD has no position", "set gnss.port")}
	case cfg.IsLog:
		return []Finding{judge(selftest.GNSS, selftest.Of(selftest.GNSS, checkLog(cfg.Port)), cfg.Port+" is a log to replay")}
	}
	if rival := e.rivalAt(selftest.GNSS, cfg.Port); rival != nil {
		return rival
	}
	found := gnss.Probe(e.ctx, e.hw.Serial, cfg.Config)
	fault := selftest.OfReceiver(cfg.Port, found.Health)
	switch {
	case found.Health.Fault == gnss.Garbage && found.Baud != 0:
		fault.Cure = fmt.Sprintf("set gnss.baud = %d", found.Baud)
	case found.Health.Fault == gnss.Silent && e.cfg.HasModem() && e.cfg.Modem.GNSS:
		fault.Cure += `; a modem's own receiver is silent until "ivs run" has switched it on`
	case found.Health.Fault == gnss.NoFault && !found.HasFix:
		return []Finding{note(selftest.GNSS, cfg.Port+" works, but has no fix yet", "give the antenna a view of the sky")}
	}
	return []Finding{judge(selftest.GNSS, fault, cfg.Port+" has a fix")}
}

func checkLog(path string) error {
	log, err := os.Open(path)
	if err != nil {
		return err
	}
	defer log.Close()
	if err := new(gnss.Decoder).ReadLog(log, func(gnss.Fix) {}); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (e examination) modem() []Finding {
	cfg := &e.cfg.Modem
	if !e.cfg.HasModem() {
		return nil
	}
	if rival := e.rivalAt(selftest.Modem, cfg.Port); rival != nil {
		return rival
	}
	found := modem.Probe(e.ctx, e.hw.Serial, cfg.Config)
	status := found.Status
	device := judge(selftest.Modem, selftest.OfModem(selftest.Modem, found.Problems), fmt.Sprintf("%s, dialect %s", status.Model, status.Dialect))
	if device.Verdict == Faulty {
		device.Message = cfg.Port + ": " + device.Message
		return []Finding{device}
	}
	service := judge("network", api.Fault{}, fmt.Sprintf("circuit-switched %s, packet-switched %s, %d dBm", status.CS, status.PS, found.Signal))
	if status.CS == modem.Unavailable && status.PS == modem.Unavailable {
		service = note("network", "no coverage", "check the antenna")
	}
	findings := []Finding{device, judge(selftest.SIM, selftest.OfModem(selftest.SIM, found.Problems), string(status.SIM)), service}
	if cfg.AudioPort != "" && cfg.AudioPort != e.cfg.GNSS.Port {
		port, err := e.hw.Serial.Open(cfg.AudioPort, cfg.Baud)
		if err == nil {
			err = port.Close()
		}
		findings = append(findings, judge(selftest.ModemAudio, selftest.Of(selftest.ModemAudio, err), cfg.AudioPort+" opens"))
	}
	if cfg.AudioCard != "" {
		// No more than a note: a modem's card may pass sound only during a call.
		for _, fault := range voice.Check(e.hw.Audio, voice.Config{Speaker: cfg.AudioCard}) {
			findings = append(findings, note(selftest.ModemAudio, fault.Err.Error(), `check that "aplay -L" lists it`))
		}
	}
	return findings
}

func (e examination) ims() (findings []Finding) {
	if !e.cfg.HasIMS() || e.hw.Network == nil {
		return nil
	}
	for _, server := range e.cfg.IMS.PCSCF {
		if server.Name != "" {
			_, err := e.hw.Network.Resolve(e.ctx, server.Name)
			findings = append(findings, judge(selftest.PCSCF, selftest.Of(selftest.PCSCF, err), server.Name+" resolves"))
		}
	}
	if listen := e.cfg.IMS.Listen; listen.Port() != 0 && !e.cfg.UsesBearers() {
		socket, err := e.hw.Network.ListenUDP(listen)
		if err == nil {
			err = socket.Close()
		}
		findings = append(findings, judge(selftest.SIPPort, selftest.Of(selftest.SIPPort, err), fmt.Sprintf("port %d is free", listen.Port())))
	}
	if selftest.NeedsESP(e.cfg) {
		findings = append(findings, judge(selftest.IPsec, selftest.OfESP(e.hw.IPsec.Probe()), "the kernel has ESP"))
	}
	switch {
	case selftest.HasAMR():
		findings = append(findings, judge(selftest.Codecs, api.Fault{}, "AMR-WB, AMR and G.711"))
	case e.cfg.Mode == config.Bench:
		findings = append(findings, Finding{Note, selftest.Of(selftest.Codecs, selftest.ErrNoAMR)})
	}
	return findings
}

func (e examination) sound() (findings []Finding) {
	audio, faults := e.cfg.Audio, voice.Check(e.hw.Audio, e.cfg.Audio)
	for _, fault := range faults {
		findings = append(findings, Finding{Faulty, selftest.Of(string(fault.Device), fault.Err)})
	}
	for _, d := range []struct {
		device voice.Device
		name   string
	}{{voice.Microphone, audio.Microphone}, {voice.Speaker, audio.Speaker}} {
		switch {
		case d.name == "":
			findings = append(findings, note(string(d.device), "there is none, so it is silent", "set audio."+string(d.device)))
		case !slices.ContainsFunc(faults, func(f voice.Event) bool { return f.Device == d.device }):
			findings = append(findings, judge(string(d.device), api.Fault{}, d.name))
		}
	}
	return findings
}

func (e examination) pins() (findings []Finding) {
	for _, fault := range pins.Check(e.hw.Pins, e.cfg.Pins) {
		findings = append(findings, Finding{Faulty, selftest.OfPin(fault.Role, fault.Err)})
	}
	if len(findings) == 0 && e.cfg.Pins.Wired() {
		findings = append(findings, judge("pins", api.Fault{}, "all can be had, and no input is active"))
	}
	return findings
}
