package modem

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// module knows which module this is, and what it can do.
type module struct {
	port   *commandPort
	config *Config

	known              bool // it has answered at some time
	maker, model, imei string
	dialect            dialect
	// eCallTypes is what +CECALL=? lists, once it has answered.
	eCallTypes    []int
	eCallAnswered bool
	// reportsCalls says that a dial which starts a call is sure to bring a line.
	reportsCalls bool
}

// learn asks what must be known before a dial.
func (m *module) learn(do func(at.Command) ([]at.Line, error)) {
	m.reportsCalls = false
	m.chooseDialect(do)
	m.listECallTypes(do)
}

func (m *module) chooseDialect(do func(at.Command) ([]at.Line, error)) {
	lines, err := do(at.Command{Text: "AT+CGMI", Reply: "+CGMI", Timeout: setUpTimeout})
	if err == nil {
		m.maker = cmp.Or(joinText(lines), m.maker)
	}
	chosen := slices.IndexFunc(dialects, func(v dialect) bool { return v.name() == m.config.Dialect })
	if chosen < 0 {
		chosen = slices.IndexFunc(dialects, func(v dialect) bool { return v.makes(strings.ToUpper(m.maker)) })
	}
	m.dialect = dialects[chosen]
}

func (m *module) listECallTypes(do func(at.Command) ([]at.Line, error)) {
	lines, err := do(at.Command{Text: "AT+CECALL=?", Reply: "+CECALL", Timeout: pingTimeout})
	// A CME error, as from a SIM that is busy, may pass.
	refusal := refusalOf(err)
	m.eCallAnswered = err == nil || m.config.Bench || refusal != nil && refusal.CME < at.CMENoSIM
	if m.eCallAnswered {
		m.eCallTypes = reply.ParseRange(lines)
	}
}

// reconsider asks again what the modem did not say. In the wrong dialect a call has
// no sound, and without +CECALL it may not be marked.
func (m *module) reconsider() {
	if !m.eCallAnswered {
		m.listECallTypes(m.port.do)
	}
	if m.maker != "" || m.config.Dialect != DialectAuto {
		return
	}
	if m.chooseDialect(m.port.do); m.maker != "" {
		m.port.soon(taskReports, taskIdentify, taskGNSS)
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
func (m *module) identify() {
	const imeiDigits = 15
	if lines, err := m.port.do(at.Command{Text: "AT+CGMM", Reply: "+CGMM"}); err == nil {
		m.model = strings.TrimSpace(m.maker + " " + joinText(lines))
	}
	for _, text := range []string{"AT+CGSN", "AT+CGSN=1"} {
		lines, _ := m.port.do(at.Command{Text: text, Reply: "+CGSN"})
		// Some add the software version.
		if imei := reply.Digits(lines, imeiDigits, imeiDigits+2); imei != "" {
			m.imei = imei[:imeiDigits]
			return
		}
	}
	if m.imei == "" {
		m.port.after(idlePoll, taskIdentify)
	}
}

func (m *module) enableCallReports() {
	m.port.try("AT+CCWA=1")
	commands := m.dialect.callReports()
	accepted := len(commands) > 0
	for _, text := range commands {
		accepted = m.port.set(text) == nil && accepted
	}
	m.reportsCalls = accepted
}

func (m *module) switchGNSSOn() {
	if m.config.GNSS {
		m.port.try(m.dialect.gnssOn()...)
	}
}

func (m *module) describe(s *Status) {
	if m.known {
		s.Dialect = m.dialect.name()
	}
	s.Model, s.IMEI = m.model, m.imei
}
