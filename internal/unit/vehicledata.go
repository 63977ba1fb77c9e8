package unit

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

// This file turns vehicle data from the control protocol's form into the incident's, and back.

const minDeltaVLimit = 100 // Euro NCAP TB 040

// impacts are in the order of msd.Impact.
var impacts = []api.Impact{
	api.ImpactUnknown, api.ImpactNone, api.ImpactFront, api.ImpactRear, api.ImpactDriverSide, api.ImpactNonDriverSide, api.ImpactOther,
}

// readVehicle returns the valid fields, and an error that names the rest.
func readVehicle(v api.Vehicle) (data incident.Data, battery api.Battery, err error) {
	var wrong []string
	if v.VIN != "" {
		if data.VIN, err = msd.ParseVIN(v.VIN); err != nil {
			data.VIN, wrong = msd.VIN{}, append(wrong, err.Error())
		}
	}
	checkRange(&v.Occupants, "occupants", 0, 255, &wrong)
	checkRange(&v.DeltaVLimit, "delta_v_limit", minDeltaVLimit, incident.MaxDeltaV, &wrong)
	checkWord(&v.Battery, "battery", []api.Battery{api.BatteryOK, api.BatteryLow, api.BatteryMissing}, &wrong)
	checkWord(&v.Impact, "impact", impacts, &wrong)
	if data.Additional, err = readAdditional(v.AdditionalOID, v.AdditionalData); err != nil {
		wrong = append(wrong, err.Error())
	}

	data.Occupants, data.DeltaVLimit = capped[uint8](v.Occupants), capped[uint8](v.DeltaVLimit)
	data.Crash.DeltaVX, data.Crash.DeltaVY = capped[int16](v.DeltaVX), capped[int16](v.DeltaVY)
	if v.Impact != "" {
		data.Crash.Impact = msd.Some(msd.Impact(slices.Index(impacts, v.Impact)))
	}
	if v.Rollover != nil {
		data.Crash.Rollover = msd.Some(*v.Rollover)
	}
	if len(wrong) > 0 {
		return data, v.Battery, errors.New(strings.Join(wrong, "; "))
	}
	return data, v.Battery, nil
}

func readAdditional(oid, text string) (none msd.Optional[msd.AdditionalData], err error) {
	switch {
	case oid == "" && text == "":
		return none, nil
	case strings.EqualFold(oid, api.NoAdditionalData) && text == "":
		return msd.Some(msd.AdditionalData{}), nil
	case oid == "" || text == "":
		return none, errors.New("additional_oid and additional_data go together")
	}
	octets, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		return none, errors.New("additional_data: it is not pairs of hex digits")
	}
	block, err := msd.NewAdditionalData(oid, octets)
	if err == nil { // it must also fit beside the rest of an MSD
		located := msd.Location{N1: msd.Some(msd.Delta{}), N2: msd.Some(msd.Delta{})}
		_, err = msd.Message{Identifier: 1, VehicleType: msd.M1, Location: located, Occupants: msd.Some[uint8](0), Additional: block}.MarshalBinary()
	}
	if err != nil {
		return none, fmt.Errorf("additional data: %w", err)
	}
	return msd.Some(block), nil
}

func capped[T uint8 | int16](n *int) msd.Optional[T] {
	if n == nil {
		return msd.Optional[T]{}
	}
	return msd.Some(T(min(max(*n, -incident.MaxDeltaV), incident.MaxDeltaV)))
}

func checkRange(field **int, name string, low, high int, wrong *[]string) {
	if n := *field; n != nil && (*n < low || *n > high) {
		*field, *wrong = nil, append(*wrong, fmt.Sprintf("%s: %d is not from %d to %d", name, *n, low, high))
	}
}

func checkWord[T ~string](field *T, name string, choices []T, wrong *[]string) {
	word := T(strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(string(*field)))))
	if word != "" && !slices.Contains(choices, word) {
		word, *wrong = "", append(*wrong, fmt.Sprintf("%s: %.40q is none of %v", name, *field, choices))
	}
	*field = word
}

func writeVehicle(data incident.Data, battery api.Battery) api.Vehicle {
	v := api.Vehicle{
		Battery: battery, Occupants: number(data.Occupants), DeltaVLimit: number(data.DeltaVLimit),
		DeltaVX: number(data.Crash.DeltaVX), DeltaVY: number(data.Crash.DeltaVY),
	}
	if data.VIN != (msd.VIN{}) {
		v.VIN = data.VIN.String()
	}
	if impact := data.Crash.Impact; impact.Present && int(impact.Value) < len(impacts) {
		v.Impact = impacts[impact.Value]
	}
	if data.Crash.Rollover.Present {
		v.Rollover = &data.Crash.Rollover.Value
	}
	if block := data.Additional.Value; block.Present() {
		v.AdditionalOID, v.AdditionalData = block.OID(), strings.ToUpper(hex.EncodeToString(block.Data()))
	}
	return v
}

func number[T uint8 | int16](n msd.Optional[T]) *int {
	if !n.Present {
		return nil
	}
	return new(int(n.Value))
}
