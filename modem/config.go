package modem

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"
)

// Config holds the settings. Only Port is needed.
type Config struct {
	Port    string  // the AT port, best as a link under /dev/serial/by-id
	Baud    int     // 0 means 115200; USB ports ignore it
	Dialect Dialect // empty means DialectAuto

	// QMI names the module's QMI control device, or is QMIAuto. Bearers then go by QMI,
	// and so does an eCall where there is no +CECALL. Empty leaves QMI alone.
	QMI string
	// The host's network interfaces for the two bearers, which BearerUp passes on. With
	// QMI they are needed only if the host cannot tell, or to name two QMAP links with
	// the mux ids 1 and 2. An empty IMSInterface means EmergencyInterface.
	EmergencyInterface, IMSInterface string

	// PIN unlocks the SIM. Once refused it is not entered again, and it is never
	// entered when the SIM is known to have one try left.
	PIN string

	// Bench keeps every emergency call, emergency number and emergency bearer
	// from the port. Such a request fails with ErrBench.
	Bench bool

	ECallIndication Indication // empty means IndicationAuto
	IMSAPN          string     // of the IMSBearer; empty means "ims"
	Audio           AudioRoute // empty means AudioAuto
	GNSS            bool       // switch the module's own receiver on

	// DialCategory allows the dial form ATD112@64,#; which is in no standard. A module
	// that does not know it may skip the odd characters and call an ordinary number.
	DialCategory bool

	// Silence, if not nil, tells how long the circuit-switched call has had no sound from
	// the far end. It ends a call whose AT port has gone mute; without it, only HangUp or
	// the port's return does. It must not block.
	Silence func() time.Duration
	// Reset, if not nil, restarts a modem that has hung or vanished, by its reset
	// or power pin. It may take as long as the pulse does. It is not called
	// while the modem carries a call that may work.
	Reset func()
	// Tap, if not nil, sees each AT line in order, with the PIN and the data of
	// AKA masked. It must not block.
	Tap func(direction Direction, line string)
	// Logger, if not nil, hears of the modem's health and set-up. It hears
	// nothing of calls, bearers or identities.
	Logger *slog.Logger

	probing bool // only the tasks that Probe names are run, and no PIN is entered
}

// QMIAuto finds the QMI device on the same USB device as Config.Port.
const QMIAuto = "auto"

// Dialect is a vendor's set of commands.
type Dialect string

// The dialects.
const (
	DialectAuto    Dialect = "auto"    // ask the modem who made it
	Dialect3GPP    Dialect = "3gpp"    // plain TS 27.007
	DialectQuectel Dialect = "quectel" // EC25, EG25
	DialectSIMCom  Dialect = "simcom"  // SIM7600
)

// Indication stands in for the cell's "eCall over IMS" flag, which no standard
// command reports.
type Indication string

// The values of an Indication.
const (
	IndicationAuto Indication = "auto" // set wherever IMS emergency calls are supported
	IndicationOn   Indication = "on"   // set on every LTE and NR cell
	IndicationOff  Indication = "off"
)

// AudioRoute is the way that a call's sound reaches the host. A route that the
// dialect lacks counts as AudioFixed.
type AudioRoute string

// The routes.
const (
	AudioAuto   AudioRoute = "auto"   // Quectel: card. SIMCom: serial. 3GPP: fixed
	AudioCard   AudioRoute = "card"   // the module's USB sound card (Quectel)
	AudioSerial AudioRoute = "serial" // PCM on a serial port (SIMCom; Quectel's NMEA port)
	AudioFixed  AudioRoute = "fixed"  // wired or set up elsewhere; no command is sent
)

// Direction says which way a line travels.
type Direction uint8

// The two directions.
const (
	ToModem Direction = iota
	FromModem
)

const (
	defaultBaud   = 115200
	defaultIMSAPN = "ims"
	maxAPNLength  = 100 // TS 23.003 9.1
)

// Validate names a setting that is wrong. Open does not need it: there,
// a wrong setting costs only the feature that it belongs to.
func (c Config) Validate() error {
	c = c.withDefaults()
	switch {
	case c.Port == "":
		return errors.New("no port is named")
	case c.Baud < 0:
		return fmt.Errorf("baud rate %d is negative", c.Baud)
	case c.PIN != "" && !validPIN(c.PIN):
		return errors.New("a PIN has 4 to 8 digits")
	case !validAPN(c.IMSAPN):
		return fmt.Errorf("APN %q may hold only letters, digits, hyphens and dots, %d at most", c.IMSAPN, maxAPNLength)
	}
	return errors.Join(
		oneOf("dialect", c.Dialect, Dialects()...),
		oneOf("eCall indication", c.ECallIndication, IndicationAuto, IndicationOn, IndicationOff),
		oneOf("audio route", c.Audio, AudioAuto, AudioCard, AudioSerial, AudioFixed),
	)
}

func (c Config) withDefaults() Config {
	c.Baud = cmp.Or(c.Baud, defaultBaud)
	c.Dialect = cmp.Or(c.Dialect, DialectAuto)
	c.ECallIndication = cmp.Or(c.ECallIndication, IndicationAuto)
	c.IMSAPN = cmp.Or(c.IMSAPN, defaultIMSAPN)
	c.IMSInterface = cmp.Or(c.IMSInterface, c.EmergencyInterface)
	c.Audio = cmp.Or(c.Audio, AudioAuto)
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	return c
}

func oneOf[T ~string](setting string, value T, allowed ...T) error {
	names := make([]string, len(allowed))
	for i, name := range allowed {
		if name == value {
			return nil
		}
		names[i] = string(name)
	}
	return fmt.Errorf("%s %q is none of %s", setting, value, strings.Join(names, ", "))
}

func validPIN(pin string) bool { return isDigits(pin, 4, 8) }

func validAPN(apn string) bool {
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-."
	return len(apn) <= maxAPNLength && strings.Trim(apn, alphabet) == ""
}
