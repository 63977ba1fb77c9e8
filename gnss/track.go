package gnss

import (
	"math"
	"time"

	"github.com/ecall/ecall/msd"
)

// From EN 15722.
const (
	trustedRadius = 150              // metres, at 95 % confidence
	trackSpan     = 15 * time.Second // holds all three positions
)

// Our own choices. Lengths are in metres and times in seconds.
const (
	// The earlier positions are spaced at random within these bounds, so that they
	// do not give the speed away.
	minSpacing, maxSpacing = 2 * time.Second, 6 * time.Second

	// A fix this much older than the latest came out of order. Beyond it, the
	// receiver's clock has been set back.
	maxLateness = 2 * time.Second

	// Fixes that arrive closer together than this have been waiting in a buffer.
	backlogGap = 20 * time.Millisecond

	movingSpeed    = 1.5 // below this a course is jitter
	movingDistance = 20  // the same, for a receiver that gives no course

	assumedRadius   = 40   // the worst that Regulation (EU) 2017/79 allows a receiver
	unboundedRadius = 1000 // dead reckoning from an unknown start
	reckoningDrift  = 0.1  // error of dead reckoning per metre driven

	// How far the vehicle may have gone since its last fix.
	assumedSpeed = 36
	acceleration = 1
	topSpeed     = 70

	// How far it could have gone at the very most. A fix beyond that is wild.
	hardestAcceleration = 10
	recordSpeed         = 100
	jumpMargin          = 30

	// A position gives way to more wild fixes in a row than have agreed with it, up to
	// the first number. The new one is trusted once it has the second.
	maxAgreeing, confirmingFixes = 30, 5

	// The vehicle's own speed is good for this long, and off by at most this share.
	speedLife  = 2 * time.Second
	speedError = 0.1
)

const metresPerDegree = 111_195

// Position is where the vehicle is, for the MSD and for a PIDF-LO.
type Position struct {
	// Location has the standard's values for "not known" if there has been no fix.
	Location msd.Location
	// Radius holds the vehicle with 95 % confidence, in metres. It grows with Age.
	Radius float64
	// FixRadius is Radius as it was at the time of the fix.
	FixRadius float64
	// Speed is the last that is known, in metres a second, or else a guess.
	Speed float64
	// Measured says that the vehicle is reporting its own speed, so Radius is no guess.
	Measured bool
	// Time is the date of the fix, or zero if the receiver has not told it.
	Time time.Time
	// Age is the time since the fix arrived.
	Age time.Duration
}

// Track holds the latest position and two earlier ones, and never more
// (Regulation (EU) 2015/758, article 6(5)). The zero value has none; assigning
// it erases them.
type Track struct {
	latest  Fix
	arrived time.Duration
	known   bool
	earlier [2]msd.Optional[waypoint] // N1 and N2

	heading           msd.Optional[float64] // the last real direction of travel
	speed             msd.Optional[float64] // the last that the receiver gave
	odometer          odometer
	agreeing, refused int  // fixes that have borne the position out, and the wild ones since
	doubted           bool // it has overturned another, and is not confirmed yet
	dice              uint64
	spacing           time.Duration // how old N1 gets before it is replaced
}

type waypoint struct {
	latitude, longitude float64
	before              time.Duration // how long before the latest fix
}

// Add takes a fix that arrived at now. A fix of the same instant as the last
// replaces it without making it any fresher. A fix is refused if no vehicle could
// have got there, or if it says less than the last one still does.
func (t *Track) Add(fix Fix, now time.Duration) {
	step, timed := fix.since(&t.latest)
	if !timed {
		step = now - t.arrived
	}
	if t.known && -maxLateness < step && step < 0 {
		return
	}
	if fix.Radius <= 0 {
		fix.Radius = t.guessRadius(fix.DeadReckoned, step)
	}
	if t.known && !t.admit(&fix, step, now) {
		return
	}
	if fix.Speed.Present {
		t.speed = fix.Speed
	}
	if !t.known || step != 0 {
		t.advance(step, now)
	}
	t.latest, t.known = fix, true
	t.steer()
}

func (t *Track) guessRadius(deadReckoned bool, step time.Duration) float64 {
	switch {
	case !deadReckoned:
		return assumedRadius
	case !t.known:
		return unboundedRadius
	}
	return t.latest.Radius + reckoningDrift*t.likelySpeed()*step.Abs().Seconds()
}

// advance makes room for a fix that is step newer than the latest.
func (t *Track) advance(step, now time.Duration) {
	t.arrived, t.odometer.driven, t.odometer.counted = now, 0, now
	t.agreeing = min(t.agreeing+1, maxAgreeing)
	t.doubted = t.doubted && t.agreeing < confirmingFixes
	if !t.known || step < 0 || step > trackSpan {
		t.earlier = [2]msd.Optional[waypoint]{}
		return
	}
	// N2 is filled as soon as it can be: approval tests want both.
	if n1, n2 := t.earlier[0], t.earlier[1]; !n2.Present || n1.Value.before+step > t.spacing {
		t.earlier[0], t.earlier[1] = msd.Some(waypoint{latitude: t.latest.Latitude, longitude: t.latest.Longitude}), n1
		t.drawSpacing(now)
	}
	for i := range t.earlier {
		point := &t.earlier[i]
		if point.Value.before += step; !point.Present || point.Value.before > trackSpan {
			*point = msd.Optional[waypoint]{}
		}
	}
}

// drawSpacing stirs in the arrival time, to the nanosecond, which no MSD reveals.
func (t *Track) drawSpacing(now time.Duration) {
	const multiplier = 6364136223846793005 // Knuth's, for a 64-bit congruential generator
	t.dice = (t.dice+uint64(now))*multiplier + 1
	t.spacing = minSpacing + time.Duration(t.dice>>16)%(maxSpacing-minSpacing)
}

// steer updates the heading if the vehicle is really moving.
func (t *Track) steer() {
	fix, n1 := &t.latest, t.earlier[0]
	switch {
	case fix.Course.Present && fix.Speed.Present:
		if fix.Speed.Value >= movingSpeed {
			t.heading = fix.Course
		}
	case n1.Present && (!t.speed.Present || fix.Speed.Value >= movingSpeed):
		north := fix.Latitude - n1.Value.latitude
		east := math.Remainder(fix.Longitude-n1.Value.longitude, 360) * math.Cos(fix.Latitude*math.Pi/180)
		if math.Hypot(north, east)*metresPerDegree >= movingDistance {
			t.heading = msd.Some(math.Atan2(east, north) * 180 / math.Pi)
		}
	}
}

func (t *Track) likelySpeed() float64 {
	if t.speed.Present {
		return t.speed.Value
	}
	return assumedSpeed
}

// Position returns what is known at now. However old the last fix is, it is
// given, since it is the best there is; but it is trusted only while its error
// and the way the vehicle may have gone since stay within 150 m.
func (t *Track) Position(now time.Duration) Position {
	location := msd.UnknownLocation()
	if !t.known {
		return Position{Location: location}
	}
	age := max(now-t.arrived, 0)
	radius := t.radiusAt(now)

	location.Latitude, location.Longitude = msd.Coordinate(t.latest.Latitude), msd.Coordinate(t.latest.Longitude)
	location.Trusted = radius <= trustedRadius && !t.doubted && t.refused < t.agreeing
	if t.heading.Present {
		location.Direction = msd.Direction(t.heading.Value)
	}
	// N2 is measured from N1 as the PSAP will work it out, so rounding does not add up.
	latitude, longitude := float64(location.Latitude), float64(location.Longitude)
	for i, delta := range [...]*msd.Optional[msd.Delta]{&location.N1, &location.N2} {
		if point := t.earlier[i]; point.Present {
			north, east := offset(latitude, point.Value.latitude), offset(longitude, point.Value.longitude)
			*delta = msd.Some(msd.Delta{Latitude: north, Longitude: east})
			latitude += float64(north) * msd.DeltaUnit
			longitude += float64(east) * msd.DeltaUnit
		}
	}
	return Position{Location: location, Radius: radius, FixRadius: t.latest.Radius, Speed: t.likelySpeed(), Measured: t.odometer.isLive(now), Time: t.latest.Time, Age: age}
}

// offset returns the way from a coordinate in milliarcseconds to one in degrees,
// as part of an [msd.Delta]. It crosses the date line, and clamps what is too far.
func offset(from, toDegrees float64) int16 {
	units := math.Round(math.Remainder(toDegrees*msd.Degree-from, 360*msd.Degree) / msd.DeltaUnit)
	return int16(min(max(int32(units), msd.MinDelta), msd.MaxDelta))
}
