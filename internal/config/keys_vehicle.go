package config

import (
	"time"

	"github.com/ecall/ecall/msd"
)

// Vehicle is what the MSD says of the vehicle until the control socket says more.
type Vehicle struct {
	VIN        msd.VIN
	Type       msd.VehicleType
	Propulsion msd.Propulsion
	Occupants  msd.Optional[uint8]
	MSDVersion uint8
	// Heartbeat is the longest silence of the crash controller; 0 expects nothing.
	Heartbeat time.Duration
}

func (r *reader) vehicleKeys() []key {
	v := &r.config.Vehicle
	return []key{
		{"vehicle.vin", `"ECALLEXAMPLE02020"`, "Without one, here or from the control socket, the MSD has zeros and the self-test fails", one(&v.VIN, msd.ParseVIN), isShown},
		{"vehicle.type", `"M1"`, "The category: M1 to M3, N1 to N3, L1e to L7e, or a later one of EN 15722", one(&v.Type, msd.ParseVehicleType), isDefault | isShown},
		{"vehicle.propulsion", `["gasoline", "electric"]`, "From gasoline, diesel, cng, lpg, electric, hydrogen and other", propulsion(&v.Propulsion), isShown},
		{"vehicle.occupants", `2`, "Until the control socket says otherwise. Left out: not sent", one(&v.Occupants, present(between[uint8](0, 255))), isOptional},
		{"vehicle.msd_version", `3`, "3 (EN 15722:2020) or 2 (2015)", one(&v.MSDVersion, between[uint8](2, 3)), isDefault},
		{"vehicle.heartbeat", `"30s"`, "The crash controller is faulty if no set command comes for this long. Left out: none is expected", one(&v.Heartbeat, durationOrZero), isOptional},
	}
}

func propulsion(field *msd.Propulsion) setter {
	return func(v value) error {
		var names []string
		err := list(&names, anyText)(v)
		if err == nil {
			*field, err = msd.ParsePropulsion(names...)
		}
		return err
	}
}

func present[T comparable](parse func(string) (T, error)) func(string) (msd.Optional[T], error) {
	return func(text string) (msd.Optional[T], error) {
		parsed, err := parse(text)
		return msd.Some(parsed), err
	}
}
