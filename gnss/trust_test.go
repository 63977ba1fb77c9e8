package gnss

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/msd"
)

// drive returns the track of so many seconds of northbound fixes, the first at 0.
func drive(seconds int) *Track {
	track := new(Track)
	for second := range time.Duration(seconds) {
		track.Add(northbound(second*time.Second), second*time.Second)
	}
	return track
}

// offBy is the distance from the track's position to the northbound vehicle.
func offBy(track *Track, now time.Duration) float64 {
	latitude, longitude := track.Position(now).Location.Degrees()
	return Distance(latitude, longitude, northbound(now).Latitude, 8)
}

func TestWildFixesAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Fix){
		"200 km away":           func(f *Fix) { f.Latitude += 2 },
		"2 km away":             func(f *Fix) { f.Longitude += 0.03 },
		"at 0, 0":               func(f *Fix) { f.Latitude, f.Longitude = 0, 0 },
		"and a day late":        func(f *Fix) { f.Latitude, f.Time = f.Latitude+2, f.Time.AddDate(0, 0, 1) },
		"and at a racing speed": func(f *Fix) { f.Latitude, f.Speed = f.Latitude+2, msd.Some(1e6) },
	} {
		t.Run(name, func(t *testing.T) {
			track, now := drive(30), 30*time.Second
			for ; now < 40*time.Second; now += time.Second {
				fix := northbound(now)
				spoil(&fix)
				track.Add(fix, now)
				p := track.Position(now)
				require.Less(t, offBy(track, now), p.Radius)
				require.Equal(t, p.Radius <= trustedRadius, p.Location.Trusted)
			}
			track.Add(northbound(now), now)
			assert.True(t, track.Position(now).Location.Trusted && offBy(track, now) < 1, "the next true fix is taken")
		})
	}
}

func TestAFirstFixThatWasWildIsOverturned(t *testing.T) {
	track, wild := new(Track), northbound(0)
	wild.Latitude += 2
	track.Add(wild, 0)
	var trusted []bool
	for now := time.Second; now <= 6*time.Second; now += time.Second {
		track.Add(northbound(now), now)
		trusted = append(trusted, track.Position(now).Location.Trusted)
	}
	assert.Equal(t, []bool{false, false, false, false, false, true}, trusted)
	assert.Less(t, offBy(track, 6*time.Second), 1.0)
}

func TestAPoorFixReplacesAGoodOneOnlyOnceThatIsStale(t *testing.T) {
	track := drive(10)
	for _, c := range []struct {
		at     time.Duration
		radius float64
	}{{10 * time.Second, 10}, {30 * time.Second, 300}} {
		poor := northbound(c.at)
		poor.Radius = 300
		track.Add(poor, c.at)
		assert.InDelta(t, c.radius, track.Position(c.at).FixRadius, 0)
	}
}

func TestTheWheelsSpeedTellsHowFarTheVehicleHasGone(t *testing.T) {
	const lastFix = 9 * time.Second
	inTunnel := func(speedAt func(time.Duration) float64, length time.Duration) *Track {
		track := drive(10)
		for now := lastFix; now <= lastFix+length; now += 500 * time.Millisecond {
			track.AddSpeed(speedAt(now-lastFix), now)
		}
		return track
	}
	stopsAtOnce := func(since time.Duration) float64 { return math.Max(30-15*since.Seconds(), 0) }
	standing := inTunnel(stopsAtOnce, time.Hour)
	assert.True(t, standing.Position(lastFix+time.Hour).Location.Trusted)
	assert.False(t, standing.Position(lastFix+time.Hour+time.Minute).Location.Trusted, "the bus has fallen silent")

	driving := inTunnel(func(time.Duration) float64 { return -30 }, time.Minute).Position(lastFix + time.Minute)
	assert.InDelta(t, 10+1800*1.1, driving.Radius, 1)
	assert.False(t, driving.Location.Trusted)

	late := drive(10)
	late.AddSpeed(0, time.Minute)
	assert.False(t, late.Position(time.Minute).Location.Trusted, "nothing says that it stood before")
}
