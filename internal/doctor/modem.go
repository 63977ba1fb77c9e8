package doctor

import (
	"fmt"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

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
