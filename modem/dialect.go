package modem

import (
	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// dialect is all that differs between vendors. It only names commands and reads
// lines; the driver does the rest.
type dialect interface {
	name() Dialect
	// makes reports whether the reply to +CGMI, in upper case, is this vendor's.
	makes(maker string) bool
	// callReports makes the module report each step of a call on this port, in the
	// lines that callNews reads.
	callReports() []string
	callNews(line at.Line) (state reply.CallState, ok bool)
	// cause reads the reply to +CEER. It gives 0 if that holds no cause of a call.
	cause(line at.Line) int
	// pinTries asks for a line whose first number is the tries left for the PIN.
	pinTries() (command, name string)
	// networkTime asks for a line that holds the time in UTC only if a network has
	// given it. The command is empty if there is none.
	networkTime() (command, name string)
	gnssOn() []string
	// audio takes a route that the module lacks to be wired outside it.
	audio(route AudioRoute) audioPlan
	// needsQMI reports whether a bearer raised by +CGACT fails to reach the host.
	needsQMI() bool
	// storedSettings lists the settings that are made by hand, and that IMS needs.
	storedSettings() []storedSetting
}

// storedSetting is a setting in the module's flash. Probe reads it, and nothing writes it.
type storedSetting struct {
	topic       string
	query, name string
	isRight     func(at.Fields) bool
	right       string // the state, in words
	wrong       advice
}

// dialects is searched in order.
var dialects = []dialect{quectel{}, simcom{}, standard{}}

// Dialects lists the values of Config.Dialect.
func Dialects() []Dialect {
	names := []Dialect{DialectAuto}
	for _, d := range dialects {
		names = append(names, d.name())
	}
	return names
}

// standard is TS 27.007 alone.
type standard struct{}

func (standard) name() Dialect                            { return Dialect3GPP }
func (standard) makes(string) bool                        { return true }
func (standard) callReports() []string                    { return nil }
func (standard) callNews(at.Line) (reply.CallState, bool) { return reply.NoCall, false }
func (standard) cause(line at.Line) int                   { return reply.ParseCause(line) }
func (standard) pinTries() (command, name string)         { return `AT+CPINR="SIM PIN"`, "+CPINR" }
func (standard) networkTime() (command, name string)      { return "", "" }
func (standard) gnssOn() []string                         { return nil }
func (standard) audio(AudioRoute) audioPlan               { return audioPlan{route: AudioFixed} }
func (standard) needsQMI() bool                           { return false }
func (standard) storedSettings() []storedSetting          { return nil }

// The topics of stored settings, and what is said of the module's own IMS stack.
const (
	topicIMS, topicUSB = "modem_ims", "modem_usb"

	ownIMSIsOff = "the module's own IMS stack is off"
	ownIMSIsOn  = "the module's own IMS stack is on, and may keep the IMS and emergency bearers to itself"
	usbHasQMI   = "the module offers QMI on USB"
	usbLacksQMI = "the module's USB mode has no QMI, so no bearer reaches the host"
)
