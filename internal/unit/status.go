package unit

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/config"
)

func (q *requests) status() *api.Status {
	r := q.router
	calls, coverage, now := r.machine.Status(), r.coverage, r.now()
	location := now.Position.Location
	status := &api.Status{
		Mode:            string(r.cfg.Mode),
		Firmware:        buildinfo.Version(),
		State:           stateOf(calls.Phase),
		Kind:            api.Kind(calls.Kind),
		Domain:          api.Domain(calls.Domain),
		Attempts:        calls.Attempts,
		MSDAcknowledged: calls.MSDDelivered,
		Network: api.Network{
			PacketSwitched:  coverage.PS != ecallsm.Unavailable,
			CircuitSwitched: coverage.CS != ecallsm.Unavailable,
			LimitedService:  max(coverage.PS, coverage.CS) == ecallsm.Limited,
			ECallOverIMS:    r.packet != nil && coverage.EMS && coverage.ECL,
			IMSRegistered:   r.packet != nil && r.packet.Registration().Valid,
		},
		Fix:     location.Trusted,
		Vehicle: writeVehicle(r.machine.Data(now), q.battery),
		Faults:  append([]api.Fault{}, r.faults.list...),
	}
	// A live unit shows only where the incident was, and so cannot be used to
	// follow the vehicle (Regulation (EU) 2015/758, article 6(4)).
	if r.cfg.Mode == config.Live {
		_, position, _ := r.machine.Report()
		location = position.Location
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
