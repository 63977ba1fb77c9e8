package incident

import (
	"math"
	"time"

	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/msd"
)

// This file decides which position is true. gnss.Track has judged the fixes of this
// boot; what it cannot know of is a crash, and the time before a restart.

// Lengths are in metres.
const (
	trustedRadius = 150 // EN 15722
	// goodRadius is the worst that Regulation (EU) 2017/79 allows a receiver. A stored
	// position is taken to have been that good.
	goodRadius  = 40
	movingSpeed = 1.5

	// A crash can take the antenna. For wreckTime the vehicle is then taken to have
	// slid to a stop, which covers the first MSD. After that it may have been moved.
	wreckTime         = 30 * time.Second
	wreckDeceleration = 4 // metres a second, each second

	// A fix this young has come since the ignition was switched on.
	freshFix = 2 * time.Second
)

// wreckRadius is how far from p a vehicle that crashes now will come to rest.
func wreckRadius(p gnss.Position) msd.Optional[float64] {
	if !p.Location.Trusted {
		return msd.Optional[float64]{}
	}
	return msd.Some(p.Radius + p.Speed*p.Speed/(2*wreckDeceleration))
}

// locate takes the receiver's position, unless the one held is better.
func (r *report) locate(now Now) {
	held, fresh := r.position, now.Position
	sinceTrigger := now.Uptime - r.began.Value
	switch {
	case !fresh.Location.Known():
		held.Location.Trusted, held.Radius = false, 0
		r.position = held
	case held.Location.Known() && isPoorer(fresh, held):
		held.Radius = distance(held, fresh) + fresh.Radius
		held.Location.Trusted = fresh.Location.Trusted && held.Radius <= trustedRadius
		r.position = held
	default:
		if fresh.Location.Direction == msd.UnknownDirection && held.Location.Known() && distance(held, fresh) <= trustedRadius {
			fresh.Location.Direction = held.Location.Direction // a vehicle at rest has no course
		}
		if fresh.Measured || fresh.Age < sinceTrigger {
			r.wreckRadius = msd.Optional[float64]{} // there is evidence now
		}
		r.position = fresh
	}
	if wreck := r.wreckRadius; wreck.Present && wreck.Value <= trustedRadius && sinceTrigger <= wreckTime && !r.position.Location.Trusted {
		r.position.Location.Trusted, r.position.Radius = true, wreck.Value
	}
}

// isPoorer reports whether a fix is clearly worse than the one held, and gives no
// sign that the vehicle has moved.
func isPoorer(fresh, held gnss.Position) bool {
	return fresh.FixRadius > math.Max(2*held.FixRadius, goodRadius) && fresh.Speed < movingSpeed &&
		distance(held, fresh) <= fresh.FixRadius+held.FixRadius
}

func distance(a, b gnss.Position) float64 {
	latitudeA, longitudeA := a.Location.Degrees()
	latitudeB, longitudeB := b.Location.Degrees()
	return gnss.Distance(latitudeA, longitudeA, latitudeB, longitudeB)
}

func storedPosition(location msd.Location) gnss.Position {
	if !location.Known() {
		location = msd.UnknownLocation()
	}
	return gnss.Position{Location: location, FixRadius: goodRadius}
}

// lastKnownPosition is what a new incident falls back on. The position at
// ignition-off is erased by the next fix, so while it exists it is the latest.
func (s *step) lastKnownPosition() gnss.Position {
	switch parked := s.stored.Vehicle.Parked; {
	case parked.Known():
		return storedPosition(parked)
	case s.current.open:
		return s.current.position
	}
	return storedPosition(s.stored.Incident.MSD.Location)
}

// tendParked keeps one position while the ignition is off, for a start with no sky.
func (s *step) tendParked() {
	parked, p, ignition := &s.stored.Vehicle.Parked, s.now.Position, s.vehicle.ignition
	switch {
	case !s.cfg.KeepPosition:
		*parked = msd.Location{}
	case !p.Location.Known():
	case ignition != msd.Some(false):
		if p.Age <= freshFix && p.Location.Trusted {
			*parked = msd.Location{}
		}
	case !parked.Known() || s.vehicle.justSwitchedOff || p.Location.Trusted && distance(storedPosition(*parked), p) > trustedRadius:
		*parked = msd.Location{Latitude: p.Location.Latitude, Longitude: p.Location.Longitude, Direction: p.Location.Direction}
	}
	s.vehicle.justSwitchedOff = false
}
