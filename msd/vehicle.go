package msd

import (
	"fmt"
	"strconv"
	"strings"
)

// VehicleType is a vehicle's category of type approval. Values above
// [OtherVehicle] come from a later edition: they are decoded but not encoded.
type VehicleType uint32

// The vehicle types, numbered as in the schema. Versions 1 and 2 end at L7e.
const (
	M1 VehicleType = iota + 1
	M2
	M3
	N1
	N2
	N3
	L1e
	L2e
	L3e
	L4e
	L5e
	L6e
	L7e
	O
	R
	S
	T
	G
	SA
	SB
	SC
	SD
	OtherVehicle
)

var vehicleTypes = [...]struct{ category, kind, schemaName string }{
	M1:           {"M1", "car", "passengerVehicleCategoryM1"},
	M2:           {"M2", "bus or coach", "busesAndCoachesCategoryM2"},
	M3:           {"M3", "bus or coach", "busesAndCoachesCategoryM3"},
	N1:           {"N1", "van", "lightCommercialVehiclesN1"},
	N2:           {"N2", "lorry", "heavyDutyVehiclesCategoryN2"},
	N3:           {"N3", "lorry", "heavyDutyVehiclesCategoryN3"},
	L1e:          {"L1e", "two-wheeler", "motorcyclesCategoryL1e"},
	L2e:          {"L2e", "three-wheeler", "motorcyclesCategoryL2e"},
	L3e:          {"L3e", "two-wheeler", "motorcyclesCategoryL3e"},
	L4e:          {"L4e", "three-wheeler", "motorcyclesCategoryL4e"},
	L5e:          {"L5e", "three-wheeler", "motorcyclesCategoryL5e"},
	L6e:          {"L6e", "light four-wheeler", "motorcyclesCategoryL6e"},
	L7e:          {"L7e", "light four-wheeler", "motorcyclesCategoryL7e"},
	O:            {"O", "trailer", "trailersCategoryO"},
	R:            {"R", "agricultural", "agriVehiclesCategoryR"},
	S:            {"S", "agricultural", "agriVehiclesCategoryS"},
	T:            {"T", "agricultural", "agriVehiclesCategoryT"},
	G:            {"G", "off-road", "offRoadVehiclesCategoryG"},
	SA:           {"SA", "motor caravan", "specialPurposeMotorCaravanCategorySA"},
	SB:           {"SB", "armoured", "specialPurposeArmouredVehicleCategorySB"},
	SC:           {"SC", "ambulance", "specialPurposeAmbulanceCategorySC"},
	SD:           {"SD", "hearse", "specialPurposeHearseCategorySD"},
	OtherVehicle: {"other", "in no category", "otherVehicleCategory"},
}

func lastVehicleType(version uint8) VehicleType {
	if version < 3 {
		return L7e
	}
	return OtherVehicle
}

// ParseVehicleType reads a category such as "M1", or its name in the schema of
// any version, in any letter case.
func ParseVehicleType(text string) (VehicleType, error) {
	var categories []string
	for t := M1; t <= OtherVehicle; t++ {
		if isOneOf(text, t.String(), t.schemaName(2), t.schemaName(3)) {
			return t, nil
		}
		categories = append(categories, t.String())
	}
	return 0, fmt.Errorf("%q is not a vehicle type; use one of %s", text, strings.Join(categories, ", "))
}

// String returns the category, such as "M1".
func (t VehicleType) String() string {
	switch {
	case t < M1:
		return "unset type"
	case t > OtherVehicle:
		return "extension-" + strconv.Itoa(int(t-OtherVehicle-1))
	}
	return vehicleTypes[t].category
}

// MarshalText is [VehicleType.String].
func (t VehicleType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText is [ParseVehicleType].
func (t *VehicleType) UnmarshalText(text []byte) (err error) {
	*t, err = ParseVehicleType(string(text))
	return err
}

func (t VehicleType) known() bool { return M1 <= t && t <= OtherVehicle }

func (t VehicleType) schemaName(version uint8) string {
	switch {
	case !t.known():
		return t.String()
	case version >= 3 || t > L7e:
		return vehicleTypes[t].schemaName
	case t == N1:
		return "lightCommercialVehiclesClassN1"
	}
	return strings.Replace(vehicleTypes[t].schemaName, "Category", "Class", 1)
}

// isOneOf compares as a person would, ignoring case and surrounding space.
func isOneOf(text string, names ...string) bool {
	for _, name := range names {
		if strings.EqualFold(strings.TrimSpace(text), name) {
			return true
		}
	}
	return false
}
