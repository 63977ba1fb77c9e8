package gnss

import (
	"errors"
	"io/fs"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/gpsd"
)

// Fault is what is wrong with a receiver. Having no fix is not a fault.
type Fault uint8

// The faults.
const (
	NoFault       Fault = iota
	PortMissing         // the port does not exist
	PortForbidden       // this user may not open it
	PortBusy            // another program holds it
	PortFailed          // any other failure to open or read it
	Silent              // nothing arrives
	Garbage             // bytes arrive, but no message: most likely the wrong baud rate
	AntennaOpen         // the receiver says that its antenna is not connected
	AntennaShort        // the receiver says that its antenna is short-circuited
	Crashed             // the driver panicked
	NoGPSD              // gpsd takes no connection
)

var faultTexts = [...]struct{ problem, cure string }{
	NoFault:       {"the receiver works", ""},
	PortMissing:   {"the port does not exist", "check the cable, and look for the port's name in /dev/serial/by-id"},
	PortForbidden: {"the port may not be opened", "add the user to the port's group, usually dialout"},
	PortBusy:      {"the port is busy", "stop the program that holds it, such as gpsd, ModemManager or another ivs"},
	PortFailed:    {"the port failed", "check the cable, and that the port is a serial device"},
	Silent:        {"the receiver is silent", "check its power and wiring, and that this is its NMEA port; a modem's receiver must be switched on"},
	Garbage:       {"the receiver sends neither NMEA nor UBX-NAV-PVT", "check the baud rate"},
	AntennaOpen:   {"the antenna is not connected", "check the antenna and its cable"},
	AntennaShort:  {"the antenna is short-circuited", "check the antenna and its cable"},
	Crashed:       {"the driver crashed", "report this as a bug"},
	NoGPSD:        {"there are no reports", "start gpsd, and check the host and port in gnss.port; for another host, gpsd needs -G"},
}

// String says what is wrong.
func (f Fault) String() string { return faultTexts[f].problem }

// Cure says how to mend the fault.
func (f Fault) Cure() string { return faultTexts[f].cure }

// Health is a receiver's state. The zero value is a receiver that works.
type Health struct {
	Fault Fault
	Cause error // more about PortFailed, Crashed or NoGPSD; otherwise nil
}

// String says what is wrong, with the cause if there is one.
func (h Health) String() string {
	if h.Cause == nil {
		return h.Fault.String()
	}
	return h.Fault.String() + ": " + h.Cause.Error()
}

func portHealth(err error) Health {
	switch {
	case errors.Is(err, gpsd.ErrUnreachable):
		return Health{Fault: NoGPSD, Cause: err}
	case errors.Is(err, fs.ErrNotExist):
		return Health{Fault: PortMissing}
	case errors.Is(err, fs.ErrPermission):
		return Health{Fault: PortForbidden}
	case errors.Is(err, hal.ErrPortBusy):
		return Health{Fault: PortBusy}
	}
	return Health{Fault: PortFailed, Cause: err}
}

// guard runs work and turns a panic into a fault.
func guard(work func() Health) (health Health) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case error:
			health = Health{Fault: Crashed, Cause: cause}
		case string:
			health = Health{Fault: Crashed, Cause: errors.New(cause)}
		default: // not printed, as it could hold a position
			health = Health{Fault: Crashed}
		}
	}()
	return work()
}
