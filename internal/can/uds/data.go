package uds

import (
	"errors"
	"slices"

	"github.com/ecall/ecall/api"
)

// The data identifiers. Those from FD00 on are ours, from the range that ISO 14229
// leaves to a system's supplier.
const (
	vinID             = 0xF190
	softwareVersionID = 0xF195
	batteryID         = 0xFD00
	softwareHashID    = 0xFD01
	configHashID      = 0xFD02
	dbcHashID         = 0xFD03
	msdID             = 0xFD10
)

// batteryStates are in the order of their codes. The first is "not reported".
var batteryStates = []api.Battery{"", api.BatteryOK, api.BatteryLow, api.BatteryMissing}

// record returns an identifier's data, or nil if the unit has no such identifier.
func (s *Server) record(id uint16) ([]byte, error) {
	switch id {
	case vinID:
		if vin := s.Unit.Status().Vehicle.VIN; vin != "" {
			return []byte(vin), nil
		}
		return nil, errors.New("the vehicle has no VIN")
	case softwareVersionID:
		return []byte(s.Unit.Status().Firmware), nil
	case batteryID:
		return []byte{byte(slices.Index(batteryStates, s.Unit.Status().Vehicle.Battery))}, nil
	case softwareHashID:
		return s.SoftwareHash(), nil
	case configHashID:
		return s.ConfigHash, nil
	case dbcHashID:
		return s.DBCHash, nil
	case msdID:
		if s.Roadworthiness {
			return s.Unit.PreviewMSD()
		}
	}
	return nil, nil
}
