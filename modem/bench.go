package modem

import (
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
)

// guard sees every command just before it is written. In bench mode it judges
// by the text alone, so that no mistake elsewhere can reach a real emergency
// service.
func (d *driver) guard(command string) error {
	if d.config.Bench && !safeOnBench(command, d.snapshot()) {
		return ErrBench
	}
	return nil
}

// dialAwaitsNumbers holds a dial in bench mode until the guard has the SIM's and
// the network's emergency numbers.
func (d *driver) dialAwaitsNumbers() bool {
	known := d.card.settled && d.network.read
	return d.config.Bench && !known && d.call != nil && !d.call.begun
}

func safeOnBench(command string, status Status) bool {
	command = strings.ToUpper(strings.ReplaceAll(command, " ", ""))
	if number, dials := strings.CutPrefix(command, "ATD"); dials {
		number = strings.TrimSuffix(number, ";")
		clean, err := CleanNumber(number)
		return err == nil && clean == number && !status.BenchRefuses(number)
	}
	name, values, _ := strings.Cut(command, "=")
	fields := at.Line{Text: values}.Fields()
	switch name {
	case "AT+CGDCONT":
		const apn, requestType = 2, 7
		return fields.Int(0) != emergencyCID && fields.Int(requestType) <= 0 && !hasAPN(fields.Text(apn), emergencyAPN)
	case "AT+CGACT":
		return len(fields) == 2 && fields.Int(1) == imsCID
	}
	// Every vendor's eCall commands hold ECALL or ECL. A semicolon would join
	// another command on.
	return !strings.Contains(name, "ECALL") && !strings.Contains(name, "ECL") && !strings.Contains(command, ";")
}
