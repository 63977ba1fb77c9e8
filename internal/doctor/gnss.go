package doctor

import (
	"fmt"
	"os"

	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/gpsd"
	"github.com/ecall/ecall/internal/selftest"
)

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
	found := gnss.Probe(e.ctx, gpsd.Serial{Ports: e.hw.Serial, Network: e.hw.Network}, cfg.Config)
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
