package vgnss

import (
	"math"
	"time"
)

const (
	earthRadius = 6_371_000 // metres
	radians     = math.Pi / 180
	maxLatitude = 89.9 // a steady heading never reaches the pole
)

// Vehicle is where a vehicle is and how it moves.
type Vehicle struct {
	Latitude, Longitude float64 // degrees north and east
	Heading             float64 // degrees clockwise from north
	Speed               float64 // metres a second
}

// Turn is a change of heading and speed. A speed of 0 parks the vehicle.
type Turn struct {
	At             time.Duration // since the receiver was made
	Heading, Speed float64
}

// DistanceTo returns the metres from the vehicle to a position in degrees.
func (v Vehicle) DistanceTo(latitude, longitude float64) float64 {
	north := math.Sin((latitude - v.Latitude) * radians / 2)
	east := math.Sin((longitude - v.Longitude) * radians / 2)
	haversine := north*north + math.Cos(v.Latitude*radians)*math.Cos(latitude*radians)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(min(haversine, 1)))
}

// after returns the vehicle once it has kept its heading and speed for d.
func (v Vehicle) after(d time.Duration) Vehicle {
	arc := v.Speed * d.Seconds() / earthRadius / radians
	north, east := arc*math.Cos(v.Heading*radians), arc*math.Sin(v.Heading*radians)
	latitude := min(max(v.Latitude+north, -maxLatitude), maxLatitude)
	v.Longitude = math.Remainder(v.Longitude+east/math.Cos((v.Latitude+latitude)/2*radians), 360)
	v.Latitude = latitude
	return v
}

// route is a vehicle at its last turn, and the turns that lie ahead, in order.
type route struct {
	vehicle Vehicle
	since   time.Duration
	ahead   []Turn
}

// at returns the vehicle at a time, which must not go backwards.
func (r *route) at(now time.Duration) Vehicle {
	for ; len(r.ahead) > 0 && r.ahead[0].At <= now; r.ahead = r.ahead[1:] {
		r.take(r.ahead[0])
	}
	return r.vehicle.after(now - r.since)
}

func (r *route) take(turn Turn) {
	r.vehicle, r.since = r.vehicle.after(turn.At-r.since), turn.At
	r.vehicle.Heading, r.vehicle.Speed = turn.Heading, turn.Speed
}
