package doctor

import (
	"context"
	"errors"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/adapter/vehiclebus"
	"github.com/ecall/ecall/internal/can/signals"
	"github.com/ecall/ecall/internal/selftest"
)

// busTime is long enough for a silent or frozen crash message to become a fault.
const busTime = signals.Timeout + 2*signals.TickInterval

// bus listens for a while, and shows what each signal says. It sends no frame.
func (e examination) bus() []Finding {
	cfg := &e.cfg.CAN
	if cfg.Port == "" {
		return nil
	}
	var watch crashWatch
	monitor, began := signals.NewMonitor(cfg.Signals, &watch), time.Now()
	if err := e.listen(monitor, began); err != nil {
		return []Finding{{Faulty, vehiclebus.PortFault(cfg, err)}}
	}
	fault := vehiclebus.MessageFault(monitor.Tick(time.Since(began), false))
	if watch.crashed {
		fault = selftest.Of(selftest.CAN, errors.New("the bus tells of a crash, for which a running unit would call"))
		fault.Cure = "if there was none, list under can.crash.values only what means a crash"
	}
	findings := []Finding{judge(selftest.CAN, fault, cfg.Port+" is open")}
	for _, role := range cfg.Signals.Roles() {
		finding := judge(selftest.CAN, api.Fault{}, role.Name+": "+monitor.Describe(role))
		if !monitor.Heard(role.Input) {
			finding.Verdict = Note
		}
		findings = append(findings, finding)
	}
	return findings
}

func (e examination) listen(monitor *signals.Monitor, began time.Time) error {
	port, err := vehiclebus.Open(&e.cfg.CAN, e.hw.CAN, e.hw.Serial, e.cfg.CAN.Signals.IDs())
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(e.ctx, busTime)
	defer cancel()
	context.AfterFunc(ctx, func() { port.Close() })
	for {
		frame, err := port.Read()
		switch {
		case ctx.Err() != nil:
			return nil
		case err != nil:
			return err
		}
		monitor.Frame(time.Since(began), frame)
	}
}

// crashWatch is a signals.Listener that notes only a crash.
type crashWatch struct{ crashed bool }

func (w *crashWatch) Crash(api.Vehicle, bool) { w.crashed = true }
func (*crashWatch) CrashReleased()            {}
func (*crashWatch) Data(api.Vehicle)          {}
func (*crashWatch) Ignition(bool)             {}
func (*crashWatch) Speed(float64)             {}
