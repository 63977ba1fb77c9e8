package modem

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// dialect is all that differs between vendors. It only names commands and reads
// lines; the driver does the rest.
type dialect interface {
	name() Dialect
	// makes reports whether the reply to +CGMI, in upper case, is this vendor's.
	makes(maker string) bool
	// callReports switches on the lines that callNews reads.
	callReports() []string
	callNews(line at.Line) (state reply.CallState, ok bool)
	// eCallForms lists the commands that place an emergency call marked as an
	// eCall, best first.
	eCallForms(category Category) []string
	// pinTries asks for a line whose first number is the tries left for the PIN.
	pinTries() (command, name string)
	gnssOn() []string
	// audio takes a route that the module lacks to be wired outside it.
	audio(route AudioRoute) audioPlan
}

// dialects is searched in order.
var dialects = []dialect{quectel{}, simcom{}, standard{}}

func (d *driver) chooseDialect(do func(at.Command) ([]at.Line, error)) {
	lines, err := do(at.Command{Text: "AT+CGMI", Reply: "+CGMI", Timeout: setUpTimeout})
	if err == nil {
		d.maker = cmp.Or(joinText(lines), d.maker)
	}
	chosen := slices.IndexFunc(dialects, func(v dialect) bool { return v.name() == d.config.Dialect })
	if chosen < 0 {
		chosen = slices.IndexFunc(dialects, func(v dialect) bool { return v.makes(strings.ToUpper(d.maker)) })
	}
	d.dialect = dialects[chosen]
}

// reconsiderDialect asks again a modem that did not name its maker, since in the
// wrong dialect a call has no sound.
func (d *driver) reconsiderDialect() {
	if d.maker != "" || d.config.Dialect != DialectAuto {
		return
	}
	if d.chooseDialect(d.do); d.maker != "" {
		d.status.Dialect = d.dialect.name()
		d.soon(taskReports, taskIdentify, taskPower)
	}
}

// joinText keeps every line, as free text cannot be told from noise.
func joinText(lines []at.Line) string {
	texts := make([]string, len(lines))
	for i, line := range lines {
		texts[i] = strings.Trim(line.Text, `"`)
	}
	return strings.Join(texts, " ")
}

// identify reads the model and the IMEI.
func (d *driver) identify() {
	const imeiDigits = 15
	if lines, err := d.do(at.Command{Text: "AT+CGMM", Reply: "+CGMM"}); err == nil {
		d.status.Model = strings.TrimSpace(d.maker + " " + joinText(lines))
	}
	for _, text := range []string{"AT+CGSN", "AT+CGSN=1"} {
		lines, _ := d.do(at.Command{Text: text, Reply: "+CGSN"})
		// Some add the software version.
		if imei := reply.Digits(lines, imeiDigits, imeiDigits+2); imei != "" {
			d.status.IMEI = imei[:imeiDigits]
			return
		}
	}
	if d.status.IMEI == "" {
		d.after(idlePoll, taskIdentify)
	}
}

// powerUp switches on a radio that was left off, and the GNSS receiver.
func (d *driver) powerUp() {
	if f, err := d.query("AT+CFUN?", "+CFUN"); err == nil && f.Int(0) != 1 {
		_, _ = d.do(at.Command{Text: "AT+CFUN=1", Timeout: networkTimeout})
		d.soon(taskSIMState, taskNetwork)
	}
	if d.config.GNSS {
		d.try(d.dialect.gnssOn()...)
	}
}

// standard is TS 27.007 alone.
type standard struct{}

func (standard) name() Dialect                            { return Dialect3GPP }
func (standard) makes(string) bool                        { return true }
func (standard) callReports() []string                    { return nil }
func (standard) callNews(at.Line) (reply.CallState, bool) { return reply.NoCall, false }
func (standard) pinTries() (command, name string)         { return `AT+CPINR="SIM PIN"`, "+CPINR" }
func (standard) gnssOn() []string                         { return nil }

func (standard) eCallForms(category Category) []string {
	return []string{eCallCommand(category), dialWithCategory(defaultEmergencyNumber, category)}
}

func (standard) audio(AudioRoute) audioPlan { return audioPlan{route: AudioFixed} }

// qualcomm is what the two vendors' modules share. Neither is known to have
// +CECALL, and their own eCall commands would send the MSD themselves.
type qualcomm struct{}

func (qualcomm) eCallForms(category Category) []string {
	return []string{dialWithCategory(defaultEmergencyNumber, category), eCallCommand(category)}
}

type quectel struct{ qualcomm }

func (quectel) name() Dialect                    { return DialectQuectel }
func (quectel) makes(maker string) bool          { return strings.Contains(maker, "QUECTEL") }
func (quectel) callReports() []string            { return []string{"AT^DSCI=1"} }
func (quectel) pinTries() (command, name string) { return `AT+QPINC="SC"`, "+QPINC" }
func (quectel) gnssOn() []string                 { return []string{"AT+QGPS=1"} }

func (quectel) callNews(line at.Line) (reply.CallState, bool) {
	if line.Name != "^DSCI" {
		return reply.NoCall, false
	}
	f := line.Fields()
	states := map[int]reply.CallState{2: reply.Dialling, 3: reply.Active, 4: reply.Ringing, 6: reply.NoCall, 7: reply.Alerting}
	state, ok := states[f.Int(2)]
	return state, ok && f.Int(3) == 0
}

func (quectel) audio(route AudioRoute) audioPlan {
	switch route {
	case AudioFixed:
		return standard{}.audio(route)
	case AudioSerial:
		return audioPlan{
			route: AudioSerial, beforeCall: true, writeBlock: 1600,
			prepare: []string{`AT+QGPSCFG="outport","none"`},
			start:   "AT+QPCMV=1,0",
			stop:    "AT+QPCMV=0",
			restore: []string{`AT+QGPSCFG="outport","usbnmea"`},
			isOn:    "+QPCMV",
		}
	}
	return audioPlan{route: AudioCard, beforeCall: true, start: "AT+QPCMV=1,2", stop: "AT+QPCMV=0", isOn: "+QPCMV"}
}

type simcom struct{ qualcomm }

func (simcom) name() Dialect                    { return DialectSIMCom }
func (simcom) makes(maker string) bool          { return strings.Contains(maker, "SIMCOM") }
func (simcom) callReports() []string            { return nil }
func (simcom) pinTries() (command, name string) { return "AT+SPIC", "+SPIC" }
func (simcom) gnssOn() []string                 { return []string{"AT+CGPS=1"} }

func (simcom) callNews(line at.Line) (reply.CallState, bool) {
	if line.Name == "VOICE CALL" && line.Text == "BEGIN" {
		return reply.Active, true
	}
	return reply.NoCall, line.Name == "VOICE CALL" || line.Name == "MISSED_CALL"
}

func (simcom) audio(route AudioRoute) audioPlan {
	if route == AudioFixed || route == AudioCard {
		return standard{}.audio(route)
	}
	return audioPlan{
		route: AudioSerial, settle: 100 * time.Millisecond,
		start: "AT+CPCMREG=1", stop: "AT+CPCMREG=0", isOn: "+CPCMREG", isWideband: "+CPCMFRM",
	}
}
