package gnss

import (
	"math"
	"time"

	"github.com/ecall/ecall/msd"
)

// This file judges how far the vehicle can be from a fix.

// odometer adds up the speed that the vehicle itself reports.
type odometer struct {
	speed    msd.Optional[float64]
	reported time.Duration
	// driven is the most that the vehicle has gone from the latest fix until counted.
	driven  float64
	counted time.Duration
}

func (o *odometer) isLive(now time.Duration) bool {
	return o.speed.Present && now-o.reported <= speedLife
}

// AddSpeed takes the speed of the wheels, in metres a second. While it keeps
// coming, the way gone since the last fix is measured and not guessed, so a vehicle
// that stands in a tunnel keeps its trusted position.
func (t *Track) AddSpeed(speed float64, now time.Duration) {
	if math.IsNaN(speed) || math.Abs(speed) > recordSpeed {
		return
	}
	t.odometer = odometer{speed: msd.Some(math.Abs(speed)), reported: now, driven: t.drivenAt(now), counted: now}
}

// drivenAt is the most that the vehicle is likely to have gone since the latest fix.
// TinyGo on LLVM 19 cannot compile the built-in min and max of floats for ARM.
func (t *Track) drivenAt(now time.Duration) float64 {
	o, speed, seconds := &t.odometer, t.likelySpeed(), max(now-t.odometer.counted, 0).Seconds()
	switch {
	case o.isLive(now):
		return o.driven + o.speed.Value*(1+speedError)*seconds
	case o.isLive(o.counted):
		speed = o.speed.Value
	}
	return o.driven + math.Min(speed+acceleration*seconds/2, math.Max(speed, topSpeed))*seconds
}

func (t *Track) radiusAt(now time.Duration) float64 { return t.latest.Radius + t.drivenAt(now) }

// admit reports whether a fix that is step newer than the latest is to replace it.
func (t *Track) admit(fix *Fix, step, now time.Duration) bool {
	// A wild fix may have a wild time too, so the receiver's counts only for a backlog.
	elapsed := now - t.arrived
	if elapsed < backlogGap {
		elapsed = max(elapsed, step)
	}
	seconds := max(elapsed, min(step, elapsed+maxLateness)).Seconds()
	reach := math.Min(t.likelySpeed()+hardestAcceleration*seconds/2, math.Max(t.likelySpeed(), recordSpeed)) * seconds
	apart := Distance(t.latest.Latitude, t.latest.Longitude, fix.Latitude, fix.Longitude)
	if apart <= t.latest.Radius+fix.Radius+reach+jumpMargin {
		t.refused = 0
		return step == 0 || fix.Radius <= math.Max(t.radiusAt(now), assumedRadius)
	}
	if t.refused++; t.refused <= t.agreeing {
		return false
	}
	*t = Track{odometer: t.odometer, dice: t.dice, doubted: true}
	return true
}

// Distance returns the metres between two places, in degrees north and east. It
// takes the Earth as flat between them, which is good to 1 % up to 500 km.
func Distance(latitudeA, longitudeA, latitudeB, longitudeB float64) float64 {
	east := math.Remainder(longitudeA-longitudeB, 360) * math.Cos((latitudeA+latitudeB)/2*math.Pi/180)
	return math.Hypot(latitudeA-latitudeB, east) * metresPerDegree
}
