package unit

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/config"
)

func (u *Unit) status() *api.Status {
	machine, coverage := u.machine.Status(), u.network.coverage
	location := u.where.position().Location
	status := &api.Status{
		Mode:            string(u.cfg.Mode),
		Firmware:        buildinfo.Version(),
		State:           stateOf(machine.Phase),
		Kind:            api.Kind(machine.Kind),
		Domain:          api.Domain(machine.Domain),
		Attempts:        machine.Attempts,
		MSDAcknowledged: machine.MSDDelivered,
		Network: api.Network{
			PacketSwitched:  coverage.PS != ecallsm.Unavailable,
			CircuitSwitched: coverage.CS != ecallsm.Unavailable,
			LimitedService:  max(coverage.PS, coverage.CS) == ecallsm.Limited,
			ECallOverIMS:    u.ims != nil && coverage.EMS && coverage.ECL,
			IMSRegistered:   u.ims != nil && u.ims.registered(),
		},
		Fix:     location.Trusted,
		Vehicle: u.vehicleStatus(),
		Faults:  append([]api.Fault{}, u.faults...),
	}
	// A live unit shows only where the incident was, and so cannot be used to
	// follow the vehicle (Regulation (EU) 2015/758, article 6(4)).
	if u.cfg.Mode == config.Live {
		location = u.incident.position.Location
	}
	if location.Known() {
		latitude, longitude := location.Degrees()
		status.Position = &api.Position{Latitude: latitude, Longitude: longitude}
	}
	return status
}

func stateOf(phase ecallsm.Phase) api.State {
	switch {
	case phase == ecallsm.Idle:
		return api.StateIdle
	case phase == ecallsm.Standby:
		return api.StateStandby
	case phase == ecallsm.Countdown:
		return api.StateCountdown
	case phase == ecallsm.Waiting:
		return api.StateWaiting
	case phase.Connected():
		return api.StateConnected
	}
	return api.StateCalling
}
