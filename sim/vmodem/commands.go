package vmodem

import (
	"cmp"
	"strings"
)

type handler func(*Modem, command) result

// entry says what a command does in each of its forms.
type entry struct {
	action, read, set handler
	values            string // what the test form lists, if anything
}

// commandSets holds the commands of each dialect, and under "" those of all.
var commandSets map[Dialect]map[string]entry

// The handlers lead back to the table, which therefore cannot be an initialiser.
func init() {
	commandSets = map[Dialect]map[string]entry{
		"": {
			"E":     {set: store(1)},
			"V":     {set: accept},
			"Q":     {set: accept},
			"&C":    {set: accept},
			"&D":    {set: accept},
			"Z":     {set: restoreDefaults},
			"I":     {set: describe},
			"+CGMI": {action: maker}, "+GMI": {action: maker},
			"+CGMM": {action: model}, "+GMM": {action: model},
			"+CGMR": {action: revision}, "+GMR": {action: revision},
			"+CGSN": {action: imei}, "+GSN": {action: imei},
			"+CMEE": setting(2),

			"+CPIN":  {read: pinState, set: enterPIN},
			"+CPINR": {action: pinRetries, set: pinRetries},
			"+CIMI":  {action: imsi},
			"+CRSM":  {set: restrictedAccess},
			"+CSIM":  {set: genericAccess},
			"+CCHO":  {set: openChannel},
			"+CGLA":  {set: channelAccess},
			"+CCHC":  {set: closeChannel},

			"+CFUN":   {read: readFunction, set: setFunction},
			"+COPS":   {read: readOperator, set: selectOperator},
			"+CREG":   {read: readRegistration, set: store(2)},
			"+CGREG":  {read: readRegistration, set: store(2)},
			"+CEREG":  {read: readRegistration, set: store(2)},
			"+C5GREG": {read: readRegistration, set: store(2)},
			"+CSQ":    {action: signalQuality},
			"+CNEM":   {read: readEmergencySupport, set: store(1)},
			"+CIREP":  {read: readVoiceSupport, set: store(1)},
			"+CEN":    {read: readEmergencyNumbers, set: store(1)},

			"+CGEREP":    setting(2),
			"+CGATT":     {read: readAttached},
			"+CGDCONT":   {read: readContexts, set: defineContext},
			"+CGACT":     {read: readActive, set: activate},
			"+CGCONTRDP": {action: readParameters, set: readParameters},

			"D":     {set: dial},
			"A":     {set: answer},
			"H":     {set: hangUp},
			"+CHUP": {action: hangUp},
			"+CLCC": {action: listCalls},
			"+CEER": {action: lastCause},
			"+CRC":  setting(1),
			"+CLIP": setting(1),
			"+CVHU": setting(2),
			"+CCWA": setting(1),
			"+CHLD": {set: manageCalls},

			"+CTZU": setting(1),
			"+CTZR": setting(3),
			"+CCLK": {read: readClock},
		},
		Generic: {
			"+CECALL": {read: readECall, set: startECall, values: "(0-3)"},
		},
		Quectel: {
			"^DSCI":     setting(1),
			"+QPINC":    {read: pinRetries, set: pinRetries},
			"+QCFG":     {set: configureQuectel},
			"+QURCCFG":  {set: routeURCs},
			"+QLTS":     {set: readLastNetworkTime},
			"+QSIMSTAT": setting(1),
			"+QPCMV":    {read: readQuectelAudio, set: routeQuectelAudio},
			"+QGPS":     {read: readGNSS, set: switchGNSS},
			"+QGPSEND":  {action: switchGNSS},
			"+QGPSCFG":  {set: configureQuectelGNSS},
		},
		SIMCom: {
			"+SPIC":    {action: pinRetries},
			"+CLCC":    {action: listCalls, set: store(1)},
			"+CPCMREG": {read: readSIMComAudio, set: switchSIMComAudio},
			"+CPCMFRM": setting(1),
			"+CGPS":    {read: readGNSS, set: switchGNSS},
			"+CRESET":  {action: resetByCommand},
			"+CTZR":    setting(1),

			"+CPCMBANDWIDTH": {read: readBandwidth, set: setBandwidth},
			"+VOLTESETTING":  {read: readVoLTESetting, set: setVoLTESetting},
			"+CUSBPIDSWITCH": {read: readProductID},
		},
	}
}

func (m *Modem) dispatch(c command) result {
	e, known := commandSets[m.config.Dialect][c.name]
	if !known {
		e, known = commandSets[""][c.name]
	}
	if m.habits.NoIndications && (c.name == "+CNEM" || c.name == "+CIREP" || c.name == "+CEN") {
		return failed
	}
	if known && c.form == probe {
		if e.values != "" {
			m.say("%s: %s", c.name, e.values)
		}
		return ok
	}
	if known {
		if h := [...]handler{action: e.action, read: e.read, set: e.set}[c.form]; h != nil {
			return h(m, c)
		}
	}
	return failed
}

func accept(*Modem, command) result { return ok }

// setting is a command that stores a number from 0 to most.
func setting(most int) entry {
	return entry{
		set:  store(most),
		read: func(m *Modem, c command) result { return m.say("%s: %d", c.name, m.settings[c.name]) },
	}
}

func store(most int) handler {
	return func(m *Modem, c command) result {
		n := c.number(0)
		if n < 0 || n > most {
			return badParameters
		}
		m.settings[c.name] = n
		return ok
	}
}

func restoreDefaults(m *Modem, _ command) result {
	m.settings = map[string]int{"E": 1}
	return ok
}

var identities = map[Dialect]struct{ maker, model, revision string }{
	Generic: {"Virtual", "TS 27.007 modem", "1.0"},
	Quectel: {"Quectel", "EC25", "EC25EFAR06A06M4G"},
	SIMCom:  {"SIMCOM INCORPORATED", "SIMCOM_SIM7600E-H", "LE11B12SIM7600M22"},
}

func maker(m *Modem, _ command) result    { return m.say("%s", identities[m.config.Dialect].maker) }
func model(m *Modem, _ command) result    { return m.say("%s", identities[m.config.Dialect].model) }
func revision(m *Modem, _ command) result { return m.say("%s", identities[m.config.Dialect].revision) }
func imei(m *Modem, _ command) result     { return m.say("%s", m.config.IMEI) }

func describe(m *Modem, c command) result {
	id := identities[m.config.Dialect]
	if m.config.Dialect == SIMCom {
		m.say("Manufacturer: %s", id.maker)
		m.say("Model: %s", id.model)
	} else {
		maker(m, c)
		model(m, c)
	}
	return m.say("Revision: %s", id.revision)
}

func readGNSS(m *Modem, c command) result { return m.say("%s: %d", c.name, bit(m.gnssOn)) }

// switchGNSS refuses to start a receiver that is running, as the modules do.
func switchGNSS(m *Modem, c command) result {
	on := c.number(0) > 0
	if on && m.gnssOn {
		return notAllowed
	}
	m.gnssOn = on
	return ok
}

func configureQuectelGNSS(m *Modem, c command) result {
	if strings.EqualFold(c.text(0), "outport") {
		m.gnssPort = strings.EqualFold(cmp.Or(c.text(1), "usbnmea"), "usbnmea")
	}
	return ok
}
