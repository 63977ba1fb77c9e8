package msd

import "math"

// Units and the values for "not known".
const (
	// Degree is one degree of latitude or longitude in milliarcseconds.
	Degree = 3_600_000
	// DeltaUnit is the unit of a [Delta] in milliarcseconds.
	DeltaUnit = 100
	// MinDelta and MaxDelta bound each part of a [Delta]: about 1.58 km of latitude.
	MinDelta = -512
	MaxDelta = 511

	UnknownCoordinate = math.MaxInt32
	UnknownDirection  = 255
)

const (
	degreesPerDirection = 2
	directions          = 360 / degreesPerDirection
	deltaBits           = 10

	n1Field, n2Field = "recentVehicleLocationN1", "recentVehicleLocationN2"
	deltaRange       = "-512..511"
)

// Location is all that an MSD says of where the vehicle is.
type Location struct {
	// Latitude and Longitude are WGS 84, in milliarcseconds north and east.
	Latitude, Longitude int32
	// Trusted means 95 % confidence that the vehicle is within 150 m.
	Trusted bool
	// Direction of travel, clockwise from north in units of 2 degrees.
	Direction uint8
	// N1 is an earlier position as an offset from the current one, and N2 one
	// earlier still as an offset from N1. Version 3 cannot leave them out and has
	// no value for "not known", so there an absent one is sent as 0, 0.
	N1, N2 Optional[Delta]
}

// Delta is an offset north and east in units of [DeltaUnit].
type Delta struct {
	Latitude, Longitude int16
}

// UnknownLocation returns the Location of a vehicle that has no fix.
func UnknownLocation() Location {
	return Location{Latitude: UnknownCoordinate, Longitude: UnknownCoordinate, Direction: UnknownDirection}
}

// Known reports whether there is a position. Like a PSAP, it takes 0, 0 for none.
func (l Location) Known() bool {
	return l.Latitude != UnknownCoordinate && l.Longitude != UnknownCoordinate && (l.Latitude != 0 || l.Longitude != 0)
}

// Degrees returns the position in degrees north and east.
func (l Location) Degrees() (latitude, longitude float64) {
	return float64(l.Latitude) / Degree, float64(l.Longitude) / Degree
}

// Coordinate returns a latitude or longitude in degrees as milliarcseconds.
func Coordinate(degrees float64) int32 {
	if math.Abs(degrees) <= 180 {
		return int32(math.Round(degrees * Degree))
	}
	return UnknownCoordinate
}

// Direction returns a course in degrees from north for [Location.Direction].
func Direction(degrees float64) uint8 {
	steps := math.Mod(math.Round(degrees/degreesPerDirection), directions)
	if math.IsNaN(steps) {
		return UnknownDirection
	}
	return uint8((int(steps) + directions) % directions)
}

func (l *Location) check() error {
	switch {
	case !validCoordinate(l.Latitude, 90*Degree):
		return rangeError("positionLatitude", "-324000000..324000000, or 2147483647 for unknown")
	case !validCoordinate(l.Longitude, 180*Degree):
		return rangeError("positionLongitude", "-648000000..648000000, or 2147483647 for unknown")
	case l.N1.Present && !l.N1.Value.valid():
		return rangeError(n1Field, deltaRange)
	case l.N2.Present && !l.N2.Value.valid():
		return rangeError(n2Field, deltaRange)
	}
	return checkDirection(l.Direction)
}

func (d Delta) valid() bool {
	return min(d.Latitude, d.Longitude) >= MinDelta && max(d.Latitude, d.Longitude) <= MaxDelta
}

func validCoordinate(v, limit int32) bool {
	return -limit <= v && v <= limit || v == UnknownCoordinate
}

func checkDirection(direction uint8) error {
	if direction < directions || direction == UnknownDirection {
		return nil
	}
	return rangeError("vehicleDirection", "0..179, or 255 for unknown")
}
