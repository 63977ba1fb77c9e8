package msd

import (
	"fmt"
	"slices"
	"strings"
)

// Propulsion is the set of energy stores on board. The empty set means not known.
type Propulsion uint8

// The energy stores. The first has the highest bit, as on the wire.
const (
	Gasoline Propulsion = 1 << (storeCount - 1 - iota)
	Diesel
	CNG
	LPG
	Electric // a traction battery
	Hydrogen
	OtherStorage // not in version 1
)

const (
	propulsionField = "vehiclePropulsionStorageType"
	storeCount      = 7
	allStores       = 1<<storeCount - 1
)

type store struct {
	flag             Propulsion
	name, schemaName string
}

var stores = [storeCount]store{
	{Gasoline, "gasoline", "gasolineTankPresent"},
	{Diesel, "diesel", "dieselTankPresent"},
	{CNG, "cng", "compressedNaturalGas"},
	{LPG, "lpg", "liquidPropaneGas"},
	{Electric, "electric", "electricEnergyStorage"},
	{Hydrogen, "hydrogen", "hydrogenStorage"},
	{OtherStorage, "other", "otherStorage"},
}

// storesOf returns the stores that a version knows.
func storesOf(version uint8) []store {
	if version == 1 {
		return stores[:storeCount-1]
	}
	return stores[:]
}

// ParsePropulsion reads "gasoline" (or "petrol"), "diesel", "cng", "lpg",
// "electric", "hydrogen" and "other", or their names in the schema, in any
// letter case. One name may list several, set apart by commas.
func ParsePropulsion(names ...string) (Propulsion, error) {
	var p Propulsion
	for name := range strings.FieldsSeq(strings.ReplaceAll(strings.Join(names, " "), ",", " ")) {
		if isOneOf(name, "petrol") {
			name = "gasoline"
		}
		i := slices.IndexFunc(stores[:], func(s store) bool { return isOneOf(name, s.name, s.schemaName) })
		if i < 0 {
			return 0, fmt.Errorf("%q is not a kind of propulsion; use %s", name, Propulsion(allStores))
		}
		p |= stores[i].flag
	}
	return p, nil
}

// String returns the names in the set, such as "gasoline, electric".
func (p Propulsion) String() string {
	var names []string
	for _, s := range stores {
		if p&s.flag != 0 {
			names = append(names, s.name)
		}
	}
	return strings.Join(names, ", ")
}
