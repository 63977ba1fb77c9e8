package modem

import (
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/qmi"
)

// guard sees every command just before it is written. In bench mode it judges
// by the text alone, so that no mistake elsewhere can reach a real emergency
// service.
func (d *driver) guard(command string) error {
	if d.config.Bench && !safeOnBench(command, d.snapshot(), d.contexts.state[IMSBearer].cid) {
		return ErrBench
	}
	return nil
}

// guardQMI sees every QMI request just before it is written. Bench mode goes by a list
// of what is allowed, so it has no bearer and no dial over QMI.
func (c *Config) guardQMI(request qmi.Message) error {
	if c.Bench && !qmi.StaysOffTheAir(request) {
		return ErrBench
	}
	return nil
}

// safeOnBench lets one context be activated: imsCID, which has been read back as an
// ordinary one, or defined as one.
func safeOnBench(command string, status Status, imsCID int) bool {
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
		return fields.Int(requestType) <= 0 && !hasAPN(fields.Text(apn), emergencyAPN)
	case "AT+CGACT":
		return len(fields) == 2 && imsCID != 0 && fields.Int(1) == imsCID
	}
	// Every vendor's eCall commands hold ECALL or ECL. A semicolon would join
	// another command on.
	return !strings.Contains(name, "ECALL") && !strings.Contains(name, "ECL") && !strings.Contains(command, ";")
}
