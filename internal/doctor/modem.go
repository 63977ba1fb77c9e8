package doctor

import (
	"fmt"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/adapter/cellular"
	"github.com/ecall/ecall/internal/selftest"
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
	if name := cfg.AudioCard + cfg.AudioPort; name != "" && name != e.cfg.GNSS.Port {
		err := cellular.TrySoundDevice(cfg, e.hw.Serial, e.hw.Audio)
		findings = append(findings, judge(selftest.ModemAudio, selftest.Of(selftest.ModemAudio, err), name+" opens"))
	}
	return append(findings, e.dataPath(found.Checks)...)
}

// dataPath grades what an IMS call needs. The module's own IMS stack is only a note, since
// it may not stand in the way, and so is all the rest unless bearers are to go by QMI.
func (e examination) dataPath(checks []modem.Check) (findings []Finding) {
	needed := e.cfg.UsesBearers() && e.cfg.HasIMS() && e.cfg.Modem.QMI != ""
	for _, c := range checks {
		switch {
		case c.Cure == "":
			findings = append(findings, judge(c.Item, api.Fault{}, c.What))
		case needed && c.Item != "modem_ims":
			findings = append(findings, Finding{Faulty, api.Fault{Item: c.Item, Message: c.What, Cure: c.Cure}})
		default:
			findings = append(findings, note(c.Item, c.What, c.Cure))
		}
	}
	return findings
}
