package runner

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/vgnss"
)

const (
	// trustedRadius is what EN 15722 promises of a position that can be trusted, in metres.
	trustedRadius   = 150
	metresPerDegree = 111_195
	// timestampSlack covers rounding to seconds, and a receiver's epoch.
	timestampSlack = 2 * time.Second
	// surpriseTime is how long a unit with no fix may fail to know of a move that no real
	// vehicle makes: one that is at full speed at once, or drives on from a crash.
	surpriseTime = 31 * time.Second
	// dataLife is the longest that crash data may wait for its trigger.
	dataLife = 10 * time.Minute
)

// inspection compares one MSD with the truth. Each check says what is untrue, or nothing.
type inspection struct {
	*truth
	m       msd.Message
	config  *config.Config
	date    time.Time     // at the start of the run
	vehicle vgnss.Vehicle // now
}

func (in inspection) wrong() string {
	return cmp.Or(in.wrongVehicle(), in.wrongKind(), in.wrongTime(), in.wrongPosition(), in.wrongOccupants(), in.wrongCrashData())
}

func (in inspection) wasTold(match func(told) bool) bool { return slices.ContainsFunc(in.told, match) }

// candidates are the triggers that the MSD may be of. After a restart that is any, since
// the store may not have had the latest.
func (in inspection) candidates() []trigger {
	if len(in.triggers) > 0 && in.latest().at >= in.started {
		return in.triggers[len(in.triggers)-1:]
	}
	return in.triggers
}

func (in inspection) wrongVehicle() string {
	m, vehicle := in.m, in.config.Vehicle
	switch {
	case m.VIN != vehicle.VIN && !in.wasTold(func(c told) bool { vin, _ := msd.ParseVIN(c.VIN); return c.VIN != "" && vin == m.VIN }):
		return fmt.Sprintf("the VIN %s, which the vehicle never gave", m.VIN)
	case m.VehicleType != vehicle.Type || m.Propulsion != vehicle.Propulsion:
		return fmt.Sprintf("a vehicle of type %s on %s", m.VehicleType, m.Propulsion)
	}
	return ""
}

func (in inspection) wrongKind() string {
	kind := api.KindManual
	if in.m.Automatic {
		kind = api.KindAutomatic
	} else if in.m.Test {
		kind = api.KindTest
	}
	switch {
	case !in.wasTold(func(c told) bool { return c.kind == kind }):
		return fmt.Sprintf("the kind %s, which nothing has caused", kind)
	case !slices.ContainsFunc(in.candidates(), func(t trigger) bool { return t.kind == kind }):
		return fmt.Sprintf("the kind %s, which is not the open incident's", kind)
	}
	return ""
}

func (in inspection) wrongTime() string {
	m, latest := in.m, in.latest()
	// A fix since the firmware started has told it the time. It must then date the trigger
	// rightly, unless a PSAP has that incident under another time already.
	knowsTime := m.Location.Trusted && latest.at >= in.started
	if m.Timestamp == 0 {
		if knowsTime {
			return "no timestamp, though there is a fix"
		}
		return ""
	}
	errors := []time.Duration{0}
	for _, jump := range in.jumps {
		for _, earlier := range errors {
			if !knowsTime || latest.heard {
				errors = append(errors, earlier+jump)
			}
		}
	}
	stamp := time.Unix(int64(m.Timestamp), 0).Sub(in.date)
	for _, t := range in.candidates() {
		if slices.ContainsFunc(errors, func(by time.Duration) bool { return (stamp - by - t.at).Abs() <= timestampSlack }) {
			return ""
		}
	}
	return fmt.Sprintf("a timestamp at %s, which is not the open incident's", clock(stamp))
}

func (in inspection) wrongPosition() string {
	l := in.m.Location
	off := in.vehicle.DistanceTo(l.Degrees())
	switch {
	case !l.Known() && l.Trusted:
		return "no position, marked as trusted"
	case !l.Known():
		if slices.ContainsFunc(in.built, func(b builtMSD) bool {
			return b.trigger >= in.started && b.trigger == in.latest().at && b.Location.Known()
		}) {
			return "no position, though this incident has had one"
		}
	case l.Trusted && off > trustedRadius && !in.surprised():
		return fmt.Sprintf("a trusted position %.0f m from the vehicle", off)
	case l.Trusted && in.distanceFromRoute(l, in.now()-2*surpriseTime, in.now()) > trustedRadius:
		return "a trusted position where the vehicle has not just been"
	case in.distanceFromRoute(l, 0, in.now()) > trustedRadius+in.claimedError:
		return "a position where the vehicle has never been"
	}
	return ""
}

// surprised reports whether the vehicle has just moved as no real one does.
func (in inspection) surprised() bool {
	since := in.now() - surpriseTime
	for i, l := range in.route[1:] {
		if l.at >= since && l.Speed > in.route[i].Speed {
			return true
		}
	}
	return in.vehicle.Speed > 0 && in.latest().kind == api.KindAutomatic && in.latest().at >= since
}

// distanceFromRoute returns the metres from a location to the nearest place that the
// vehicle passed between two times. Each leg is taken as flat around the location.
func (t *truth) distanceFromRoute(location msd.Location, from, to time.Duration) float64 {
	lat, lon := location.Degrees()
	nearest := math.Inf(1)
	for i, l := range t.route {
		begin, end := max(from, l.at), to
		if i+1 < len(t.route) {
			end = min(end, t.route[i+1].at)
		}
		if begin > end {
			continue
		}
		north := (lat - l.Latitude) * metresPerDegree
		east := math.Remainder(lon-l.Longitude, 360) * metresPerDegree * math.Cos((lat+l.Latitude)/2*math.Pi/180)
		sin, cos := math.Sincos(l.Heading * math.Pi / 180)
		along, across := east*sin+north*cos, east*cos-north*sin
		driven := min(max(along, l.Speed*(begin-l.at).Seconds()), l.Speed*(end-l.at).Seconds())
		nearest = min(nearest, math.Hypot(along-driven, across)-driven/200) // for the Earth's curve
	}
	return nearest
}

func (in inspection) wrongOccupants() string {
	given := in.m.Occupants
	if !given.Present || given == in.config.Vehicle.Occupants {
		return ""
	}
	for _, t := range in.candidates() {
		journey := in.journeyOf(t.at)
		if in.wasTold(func(c told) bool { return c.Occupants != nil && *c.Occupants == int(given.Value) && c.at >= journey }) {
			return ""
		}
	}
	return fmt.Sprintf("%d occupants, which the vehicle has not said on this journey", given.Value)
}

// journeyOf returns the last ignition-off that an ignition-on has followed before a time.
func (in inspection) journeyOf(at time.Duration) (began time.Duration) {
	var off time.Duration
	for _, change := range in.ignition {
		switch {
		case change.at > at-time.Second: // which the unit may not have read yet
		case change.on:
			began = off
		default:
			off = change.at
		}
	}
	return began
}

func (in inspection) wrongCrashData() string {
	crash, err := in.m.Additional.EuroNCAP()
	if err != nil {
		return ""
	}
	// Data that came with an earlier trigger is that trigger's.
	given := func(match func(told) bool) bool {
		return slices.ContainsFunc(in.candidates(), func(t trigger) bool {
			return in.wasTold(func(c told) bool {
				return (c.at >= t.at-timestampSlack || c.kind == "" && c.at >= t.at-dataLife) && match(c)
			})
		})
	}
	isDeltaV := func(told *int, sent int16) bool { return told != nil && min(max(*told, -255), 255) == int(sent) }
	switch {
	case crash.DeltaVX != 0 && !given(func(c told) bool { return isDeltaV(c.DeltaVX, crash.DeltaVX) }),
		crash.DeltaVY != 0 && !given(func(c told) bool { return isDeltaV(c.DeltaVY, crash.DeltaVY) }),
		crash.Rollover.Value && !given(func(c told) bool { return c.Rollover != nil && *c.Rollover }),
		crash.Impact != msd.ImpactUnknown && !given(func(c told) bool { return c.Impact != "" }):
		return fmt.Sprintf("the crash data %+v, which is not this trigger's", crash)
	}
	return ""
}
