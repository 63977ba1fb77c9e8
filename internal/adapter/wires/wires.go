// Package wires makes the input pins a vehicle source, and the output pins the panel.
package wires

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
)

// Wires implements port.Panel.
type Wires struct{ *pins.Panel }

// Start watches the pins, and reports what they say to the vehicle port.
func Start(vehicle port.Vehicle, hardware hal.Pins, cfg pins.Config) Wires {
	return Wires{pins.Open(hardware, cfg, func(e pins.Event) {
		switch e.Kind {
		case pins.SOS:
			vehicle.SOS()
		case pins.Cancel:
			vehicle.Cancel()
		case pins.Crash:
			vehicle.Crash(incident.Wire, e.AtStartup, api.Vehicle{})
		case pins.CrashReleased:
			vehicle.CrashReleased(incident.Wire)
		case pins.IgnitionOn, pins.IgnitionOff:
			vehicle.Ignition(e.Kind == pins.IgnitionOn)
		case pins.Fault, pins.Recovered:
			vehicle.SetFault(string(e.Role), selftest.OfPin(e.Role, e.Err))
		}
	})}
}

// Follow implements port.Device. The router sets the lamps itself.
func (Wires) Follow(ecallsm.Status) {}

// SelfTest implements port.Device. The pins report their own faults.
func (Wires) SelfTest() {}
