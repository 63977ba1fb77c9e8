package modem

import (
	"context"
	"fmt"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/at"
)

// Report is what Probe found.
type Report struct {
	Status   Status
	Baud     int       // the rate at which the modem answered; 0 if it did not
	Signal   int       // received power in dBm; 0 if there is none
	Problems []Problem // Status.Problems, with what more a probe can tell
	Checks   []Check   // of what only an IMS call needs
}

// Probe looks once at the modem, its SIM and the network, and closes the port
// again. If nothing answers, it tries the other usual baud rates. It places no
// call, opens no bearer, enters no PIN and resets nothing, so a SIM that waits
// for a PIN is a problem only if config has none. It takes about 20 s when nothing
// answers, and ends with ctx.
func Probe(ctx context.Context, serial hal.Serial, config Config) Report {
	config = config.withDefaults()
	config.Bench, config.probing = true, true
	report := probeAt(ctx, serial, config, at.Patience)
	for _, baud := range usualBauds {
		if report.Status.Health != Silent || ctx.Err() != nil {
			break
		}
		if baud == config.Baud {
			continue
		}
		other := config
		other.Baud = baud
		if found := probeAt(ctx, serial, other, otherBaudPatience); found.Baud != 0 {
			report = found
			report.Status.Health = WrongBaud
			report.Problems = report.Status.Problems()
			report.Problems[0].Cure += fmt.Sprintf(" from %d to %d", config.Baud, baud)
			report.Problems = append(report.Problems, found.Problems...)
		}
	}
	return report
}

var usualBauds = []int{115200, 9600, 921600, 460800, 230400, 57600, 38400, 19200}

const otherBaudPatience = time.Second

func probeAt(ctx context.Context, serial hal.Serial, config Config, patience time.Duration) Report {
	d := newDriver(serial, config, ctx.Done(), func(Event) {})
	err := d.connect(patience)
	var checks []Check
	if err == nil {
		d.inspect()
		checks = d.module.checkStoredSettings()
		err = d.port.conn.Err()
	}
	d.disconnect()
	if err != nil {
		status := Status{Health: d.healthAfter(err)}
		problems := status.Problems()
		if status.Health == PortFailed {
			problems[0].What += ": " + err.Error()
		}
		return Report{Status: status, Problems: problems}
	}
	if config.QMI != "" {
		checks = append(checks, checkQMI(ctx, serial, &d.config)...)
	}
	status := d.snapshot()
	report := Report{Status: status, Baud: config.Baud, Signal: d.radio.network.signal, Problems: status.Problems(), Checks: checks}
	if status.SIM == SIMNeedsPIN && validPIN(config.PIN) {
		report.Problems = nil
	}
	return report
}

// inspect runs the tasks that only read, and waits for a SIM that is busy.
func (d *driver) inspect() {
	d.runTask(taskIdentify)
	for range maxSIMTries + 1 {
		d.runTask(taskSIMState)
		if !d.port.due[taskSIMFiles].IsZero() {
			d.runTask(taskSIMFiles)
		}
		if d.sim.state != SIMUnknown || d.port.conn.Err() != nil {
			break
		}
		d.port.pause(simRetry)
	}
	d.port.run(taskReports, d.radio.enableReports)
	d.runTask(taskNetwork)
}
