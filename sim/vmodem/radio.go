package vmodem

import (
	"cmp"
	"fmt"
	"slices"
)

// Access is a packet-switched radio technology.
type Access string

// The technologies. The zero value is none.
const (
	LTE Access = "lte"
	NR  Access = "nr"
)

// Coverage is what the air offers. The zero value is no coverage.
type Coverage struct {
	CS     bool   // circuit-switched calls are possible
	Packet Access // empty if there is no packet service
	// Limited means that the network refuses the SIM, and so takes emergency
	// calls and bearers only. A modem without a usable SIM fares the same.
	Limited bool
	EMS     bool // emergency bearers are offered
	VoIMS   bool // IMS voice is offered
	// MCC and MNC name the network: if empty, 001 01. One other than the SIM's is
	// a visited network.
	MCC, MNC string
	Area     uint32
	Cell     uint64
	// EmergencyNumbers is the list that the network sends at registration.
	EmergencyNumbers []EmergencyNumber
}

// EmergencyNumber is a number with its service category (TS 24.008 10.5.4.33).
type EmergencyNumber struct {
	Number   string
	Category uint8
}

func (c Coverage) network() (mcc, mnc string) { return cmp.Or(c.MCC, "001"), cmp.Or(c.MNC, "01") }

// The levels of +CFUN.
const (
	minimumFunction = 0 // the SIM is off too
	fullFunction    = 1
	flightMode      = 4
)

// The <stat> of the registration commands.
const (
	notRegistered     = 0
	home              = 1
	searching         = 2
	denied            = 3
	roaming           = 5
	emergencyAttached = 8
)

const deregister = 2 // the mode of +COPS

type radio struct {
	function       int
	operatorMode   int
	operatorFormat int
	joining        bool
	told           map[string]string // the last state of each unsolicited report
}

// SetCoverage changes what the air offers. Calls and bearers that it no longer
// carries are lost.
func (m *Modem) SetCoverage(coverage Coverage) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.config.Coverage = coverage
	m.refresh()
}

// Registered reports whether a network knows of the modem and can page it.
func (m *Modem) Registered() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.normalService()
}

// air is the coverage as the radio finds it.
func (m *Modem) air() Coverage {
	if m.radio.function != fullFunction {
		return Coverage{}
	}
	return m.config.Coverage
}

func (m *Modem) normalService() bool {
	air := m.air()
	return (air.CS || air.Packet != "") && !air.Limited &&
		m.cardState() == ok && m.radio.operatorMode != deregister && !m.radio.joining
}

func (m *Modem) voiceOverIMS() bool {
	return m.normalService() && m.air().Packet != "" && m.air().VoIMS
}

// join registers, after the time that takes.
func (m *Modem) join() {
	m.radio.joining = true
	m.refresh()
	m.after(attachTime, func() {
		m.radio.joining = false
		m.refresh()
	})
}

// refresh ends what the radio no longer carries, and reports what has changed.
func (m *Modem) refresh() {
	if !m.running {
		return
	}
	air, normal := m.air(), m.normalService()
	for _, call := range slices.Clone(m.calls) {
		if !air.CS || (!normal && !call.Emergency) {
			m.end(call, TemporaryFailure, byNetwork)
		}
	}
	m.dropBearers(Lost, func(c *pdpContext) bool { return air.Packet == "" || (!normal && !c.emergency) })

	for _, name := range []string{"+CREG", "+CGREG", "+CEREG", "+C5GREG"} {
		m.tell(name, fmt.Sprint(m.registration(name)), m.registrationLine(name, false))
	}
	support := fmt.Sprintf("+CNEMS1: %d", bit(m.emergencySupport(LTE)))
	if air.Packet == NR {
		support = fmt.Sprintf("+CNEM5G: %d", bit(m.emergencySupport(NR)))
	}
	m.tell("+CNEM", support, support)
	voice := fmt.Sprintf("+CIREPI: %d", bit(m.voiceOverIMS()))
	m.tell("+CIREP", voice, voice)
	numbers := m.emergencyNumberLines(false)
	m.tell("+CEN", fmt.Sprint(numbers), numbers...)
	m.tellTime()
	m.tellSystemInfo()
}

// tell announces lines if state is news and the host has asked for the report.
func (m *Modem) tell(report, state string, lines ...string) {
	if m.radio.told == nil {
		m.radio.told = map[string]string{}
	}
	if m.radio.told[report] != state && m.settings[report] > 0 {
		for _, line := range lines {
			m.announce(line)
		}
	}
	m.radio.told[report] = state
}

// registration returns the <stat> of a command, and the cell if it has one.
func (m *Modem) registration(name string) (stat int, cell string) {
	air := m.air()
	if name == "+CGREG" || m.radio.function != fullFunction {
		return notRegistered, ""
	}
	covered := map[string]bool{"+CREG": air.CS, "+CEREG": air.Packet == LTE, "+C5GREG": air.Packet == NR}[name]
	if name == "+CREG" && air.Packet != "" && m.habits.NoCSRegistration {
		return notRegistered, ""
	}
	mcc, mnc := air.network()
	switch {
	case covered && m.normalService() && m.card.isHome(mcc, mnc):
		stat = home
	case covered && m.normalService():
		stat = roaming
	case covered && name != "+CREG" && m.emergencyContext() != nil:
		stat = emergencyAttached
	case m.cardState() != ok || m.radio.operatorMode == deregister:
		stat = notRegistered
	case covered && !m.radio.joining:
		stat = denied
	default:
		stat = searching
	}
	if !covered {
		return stat, ""
	}
	if name == "+C5GREG" {
		return stat, fmt.Sprintf(`,"%06X","%09X",%d`, air.Area, air.Cell, air.technology())
	}
	return stat, fmt.Sprintf(`,"%04X","%07X",%d`, air.Area, air.Cell, air.technology())
}

// technology is the <AcT>.
func (c Coverage) technology() int { return map[Access]int{LTE: 7, NR: 11}[c.Packet] }

func (m *Modem) registrationLine(name string, asked bool) string {
	stat, cell := m.registration(name)
	if m.settings[name] < 2 {
		cell = ""
	}
	if asked {
		return fmt.Sprintf("%s: %d,%d%s", name, m.settings[name], stat, cell)
	}
	return fmt.Sprintf("%s: %d%s", name, stat, cell)
}

func readRegistration(m *Modem, c command) result {
	return m.say("%s", m.registrationLine(c.name, true))
}

func (m *Modem) emergencySupport(access Access) bool { return m.air().Packet == access && m.air().EMS }

func readEmergencySupport(m *Modem, c command) result {
	return m.say("+CNEM: %d,0,%d,%d", m.settings[c.name], bit(m.emergencySupport(LTE)), bit(m.emergencySupport(NR)))
}

func readVoiceSupport(m *Modem, c command) result {
	return m.say("+CIREP: %d,%d", m.settings[c.name], bit(m.voiceOverIMS()))
}

func (m *Modem) emergencyNumberLines(asked bool) []string {
	if !m.normalService() && !asked {
		return nil
	}
	head := fmt.Sprintf("+CEN1: %d", m.settings["+CEN"])
	if !m.normalService() {
		return []string{head}
	}
	mcc, mnc := m.air().network()
	lines := []string{fmt.Sprintf("%s,%s,%s", head, mcc, mnc)}
	if m.habits.ExtendedNumbers {
		lines = append(lines, "+CEN3: 0")
	}
	for _, number := range m.air().EmergencyNumbers {
		line := fmt.Sprintf("+CEN2: %d,%q", number.Category, number.Number)
		if m.habits.ExtendedNumbers {
			line = fmt.Sprintf("+CEN4: %q,%q", number.Number, map[uint8]string{1: "police", 2: "ambulance", 4: "fire"}[number.Category])
		}
		lines = append(lines, line)
	}
	return lines
}

func readEmergencyNumbers(m *Modem, _ command) result {
	for _, line := range m.emergencyNumberLines(true) {
		m.say("%s", line)
	}
	return ok
}

func signalQuality(m *Modem, _ command) result {
	if air := m.air(); !air.CS && air.Packet == "" {
		return m.say("+CSQ: 99,99")
	}
	return m.say("+CSQ: 21,99")
}

func readFunction(m *Modem, _ command) result { return m.say("+CFUN: %d", m.radio.function) }

func setFunction(m *Modem, c command) result {
	level, before := c.number(0), m.radio.function
	switch {
	case level != minimumFunction && level != fullFunction && level != flightMode:
		return badParameters
	case c.number(1) == 1:
		return resetByCommand(m, c)
	case level == before:
		return ok
	}
	m.radio.function = level
	if before == minimumFunction {
		m.card.powerUp()
		m.announceCard()
	}
	m.join()
	return ok
}

func readOperator(m *Modem, _ command) result {
	if !m.normalService() && m.emergencyContext() == nil {
		return m.say("+COPS: %d", m.radio.operatorMode)
	}
	name := "Virtual network"
	if mcc, mnc := m.air().network(); m.radio.operatorFormat == 2 {
		name = mcc + mnc
	}
	return m.say("+COPS: %d,%d,%q,%d", m.radio.operatorMode, m.radio.operatorFormat, name, m.air().technology())
}

func selectOperator(m *Modem, c command) result {
	const formatOnly = 3
	mode, format := c.number(0), c.number(1)
	if mode < 0 || mode > 4 || format < 0 || format > 2 {
		return badParameters
	}
	if c.text(1) != "" {
		m.radio.operatorFormat = format
	}
	if mode == formatOnly {
		return ok
	}
	if state := m.cardState(); state != ok {
		return state
	}
	away := m.radio.operatorMode == deregister
	if m.radio.operatorMode = mode; away {
		m.join()
	}
	m.refresh()
	return ok
}

func readAttached(m *Modem, _ command) result {
	return m.say("+CGATT: %d", bit(m.air().Packet != "" && (m.normalService() || m.emergencyContext() != nil)))
}
