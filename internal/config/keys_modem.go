package config

import (
	"cmp"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem"
)

// Modem is the cellular modem. Without a port there is none.
type Modem struct {
	modem.Config
	// The call's sound is on one of these.
	AudioCard, AudioPort string
}

func defaultModem() Modem {
	return Modem{Config: modem.Config{
		Baud: 115200, Dialect: modem.DialectAuto, ECallIndication: modem.IndicationAuto, IMSAPN: "ims", Audio: modem.AudioAuto, GNSS: true,
	}}
}

func (r *reader) modemKeys() []key {
	m := &r.config.Modem
	dialects := oneOf(modem.Dialects()...)
	routes := oneOf(modem.AudioAuto, modem.AudioCard, modem.AudioSerial, modem.AudioFixed)
	indications := oneOf(modem.IndicationAuto, modem.IndicationOn, modem.IndicationOff)
	return []key{
		{"modem.port", `"/dev/ttyUSB2"`, "The AT port; a link under /dev/serial/by-id outlasts a restart of the modem", one(&m.Port, r.path), isOptional},
		{"modem.qmi", `"auto"`, `The QMI device, such as "/dev/cdc-wdm0"; "auto" finds it from modem.port. An EC25, EG25 or SIM7600 needs it for IMS. Left out: AT commands alone`, one(&m.QMI, r.qmiDevice), isOptional},
		{"modem.baud", `115200`, "USB ports ignore it", one(&m.Baud, baudRate), isDefault},
		{"modem.dialect", `"auto"`, `Or "3gpp", "quectel" or "simcom"`, one(&m.Dialect, dialects), isDefault},
		{"modem.pin", `"1234"`, "The SIM's. It is never retried into a lock", one(&m.PIN, digits(4, 8)), isOptional},
		{"modem.audio", `"/dev/ttyUSB4"`, `The sound of a circuit-switched call: a serial port, or "alsa:NAME". The in-band MSD needs it`, r.modemAudio, isOptional},
		{"modem.audio_route", `"auto"`, `"card" or "serial" has the modem switch its sound there; "fixed" sends no command. "auto" follows modem.audio`, one(&m.Audio, routes), isDefault},
		{"modem.dial_category", `false`, "Mark an emergency call by ATD112@64,#; where +CECALL and QMI cannot. Only for a module known to take it: another may call an ordinary number", one(&m.DialCategory, boolean), isDefault},
		{"modem.gnss", `true`, "Switch the modem's own GNSS receiver on", one(&m.GNSS, boolean), isDefault},
		{"modem.interface", `"wwan0"`, "The emergency bearer's network interface. Left out: that of the QMI device, or else the host's own addresses and routes", one(&m.EmergencyInterface, interfaceName), isOptional},
		{"modem.ims_interface", `"wwan1"`, "The normal IMS bearer's. Left out: modem.interface. With QMI, two different names are QMAP links with the mux ids 1 and 2", one(&m.IMSInterface, interfaceName), isOptional},
		{"modem.ecall_indication", `"auto"`, `Whether the cell has eCall over IMS: "on", "off", or "auto", wherever it has IMS emergency calls`, one(&m.ECallIndication, indications), isDefault},
	}
}

func (r *reader) qmiDevice(text string) (string, error) {
	if strings.EqualFold(text, modem.QMIAuto) {
		return modem.QMIAuto, nil
	}
	return r.path(text)
}

func (r *reader) modemAudio(v value) error {
	m := &r.config.Modem
	if len(v.items) == 1 && strings.HasPrefix(strings.ToLower(v.items[0]), string(hal.AudioALSA)) {
		return one(&m.AudioCard, r.soundDevice)(v)
	}
	return one(&m.AudioPort, r.path)(v)
}

func (r *reader) completeModem() {
	c, m := &r.config, &r.config.Modem
	m.Bench = c.Mode != Live
	m.IMSInterface = cmp.Or(m.IMSInterface, m.EmergencyInterface)
	switch {
	case m.Audio != modem.AudioAuto:
	case m.AudioCard != "":
		m.Audio = modem.AudioCard
	case m.AudioPort != "":
		m.Audio = modem.AudioSerial
	}
}
