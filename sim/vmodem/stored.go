package vmodem

import "strings"

// This file has the vendors' settings that outlast a restart.

// ownIMSOff is the value of Quectel's +QCFG="ims" that switches its IMS stack off.
const ownIMSOff = 2

func configureQuectel(m *Modem, c command) result {
	switch name := strings.ToLower(c.text(0)); {
	case name == "ims" && len(c.args) > 1:
		m.ownIMS = c.number(1) != ownIMSOff
	case name == "ims":
		return m.say(`+QCFG: "ims",%d,%d`, ownIMSOff*bit(!m.ownIMS), bit(m.ownIMS))
	case name == "usbnet" && len(c.args) == 1:
		return m.say(`+QCFG: "usbnet",0`)
	}
	return ok
}

func readVoLTESetting(m *Modem, c command) result { return m.say("%s: %d", c.name, bit(m.ownIMS)) }

func setVoLTESetting(m *Modem, c command) result {
	m.ownIMS = c.number(0) != 0
	return ok
}

func readProductID(m *Modem, c command) result { return m.say("%s: 9001", c.name) }
