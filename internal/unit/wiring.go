package unit

import (
	"github.com/ecall/ecall/internal/adapter/cabin"
	"github.com/ecall/ecall/internal/adapter/cellular"
	"github.com/ecall/ecall/internal/adapter/locator"
	"github.com/ecall/ecall/internal/adapter/vehiclebus"
	"github.com/ecall/ecall/internal/adapter/wires"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/echo"
	"github.com/ecall/ecall/internal/gpsd"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/modem"
)

// This file, with wiring_*.go, is all of the package that names an adapter.

// sockets are what adapters plug into.
type sockets struct {
	host      port.Host
	vehicle   port.Vehicle
	diagnosis port.Diagnosis
}

// ports are what the router drives.
type ports struct {
	radio   port.Radio
	circuit port.CircuitCalls // nil without a modem
	packet  port.PacketCalls  // nil without IMS
	cabin   port.CabinAudio
	panel   port.Panel
	locator port.Locator
	devices []port.Device // in the order of their start
}

// wire starts an adapter for each device that the config names.
func wire(s sockets, cfg *config.Config, hw Hardware, options Options) ports {
	panel := wires.Start(s.vehicle, hw.Pins, cfg.Pins)
	where := locator.Start(s.host, gpsd.Serial{Ports: hw.Serial, Network: hw.Network}, hw.Clock, cfg.GNSS)
	audio := cabin.Start(s.host, hw.Audio, cfg.Audio)
	p := ports{radio: noRadio{}, cabin: audio, panel: panel, locator: where, devices: []port.Device{panel, where}}

	if cfg.Audio.CancelEcho && cfg.Audio.HasCabin() && !echo.Available {
		s.host.Log.Warn(echo.ErrNotBuilt.Error() + `; "make build" adds it`)
	}

	if cfg.CAN.Port != "" {
		p.devices = append(p.devices, vehiclebus.Start(s.vehicle, s.diagnosis, hw.CAN, hw.Serial, cfg))
	}

	var sim port.SIM
	var bearers port.Bearers
	if cfg.HasModem() {
		wiring := cellular.Wiring{
			Serial: hw.Serial, Audio: hw.Audio, Network: hw.Network,
			Tap: options.OnAT, BorrowGNSSPort: where.LendPort, OnTime: where.SetNetworkTime,
		}
		if cfg.Pins.ModemReset.Name+cfg.Pins.ModemPower.Name != "" {
			wiring.Reset = func() { _ = panel.PulseModemReset() || panel.PulseModemPower() }
		}
		modem := cellular.Start(s.host, cfg, wiring)
		p.radio, p.circuit, sim, bearers = modem, modem.Calls, modem, modem.Bearers
		p.devices = append(p.devices, modem)
	}
	if hasIMS(cfg) {
		p.wireIMS(s.host, cfg, hw, sim, bearers)
	}
	p.devices = append(p.devices, audio) // it is closed first, as it reads the calls' sound
	return p
}

// noRadio stands in where there is no modem.
type noRadio struct{}

func (noRadio) Status() modem.Status { return modem.Status{} }
func (noRadio) SetDetached(bool)     {}
