package uds

import (
	"context"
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
func (s *Server) record(ctx context.Context, id uint16) ([]byte, error) {
	switch id {
	case vinID:
		status, err := s.Unit.Status(ctx)
		if err == nil && status.Vehicle.VIN == "" {
			err = errors.New("the vehicle has no VIN")
		}
		return []byte(status.Vehicle.VIN), err
	case softwareVersionID:
		status, err := s.Unit.Status(ctx)
		return []byte(status.Firmware), err
	case batteryID:
		status, err := s.Unit.Status(ctx)
		return []byte{byte(slices.Index(batteryStates, status.Vehicle.Battery))}, err
	case softwareHashID:
		return s.SoftwareHash(), nil
	case configHashID:
		return s.ConfigHash, nil
	case dbcHashID:
		return s.DBCHash, nil
	case msdID:
		if s.Roadworthiness {
			return s.Unit.MSD(ctx)
		}
	}
	return nil, nil
}
