package gnss

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/msd"
)

// northbound is a fix of a vehicle that gains ten delta units, 31 m, each second.
func northbound(at time.Duration) Fix {
	return Fix{
		Time: rmcTime.Add(at), Latitude: 50 + at.Seconds()/3600, Longitude: 8,
		Course: msd.Some(0.0), Speed: msd.Some(30.9), Radius: 10,
	}
}

func trackOf(fixes ...Fix) *Track {
	track := new(Track)
	for _, fix := range fixes {
		track.Add(fix, fix.Time.Sub(rmcTime))
	}
	return track
}

func TestNoFixGivesTheUnknownValues(t *testing.T) {
	assert.Equal(t, Position{Location: msd.UnknownLocation()}, new(Track).Position(time.Hour))
}

func TestEarlierPositionsAreRecentAndHideTheSpeed(t *testing.T) {
	for _, interval := range []time.Duration{100 * time.Millisecond, time.Second, 5 * time.Second} {
		var track Track
		spacings := map[int16]bool{}
		for i := range 3000 {
			now := time.Duration(i) * interval
			track.Add(northbound(now), now)
			track.Add(northbound(now), now) // as when a later sentence adds to it
			if l := track.Position(now).Location; i >= 2 {
				require.True(t, l.N1.Present && l.N2.Present)
				n1, n2 := l.N1.Value.Latitude, l.N2.Value.Latitude
				require.True(t, n1 < 0 && n2 < 0 && n1+n2 >= -150, "both lie behind, within 15 s: %d, %d", n1, n2)
				spacings[n2] = true
			}
		}
		assert.Greater(t, len(spacings), int(3*time.Second/interval))
	}
}

func TestN2IsMeasuredFromTheRoundedN1(t *testing.T) {
	at := func(second time.Duration, units float64) Fix {
		return Fix{Time: rmcTime.Add(second * time.Second), Latitude: 50 + units*msd.DeltaUnit/msd.Degree, Longitude: 8}
	}
	l := trackOf(at(0, 2.8), at(1, 1.4), at(2, 0)).Position(0).Location
	assert.Equal(t, []int16{1, 2}, []int16{l.N1.Value.Latitude, l.N2.Value.Latitude})
}

func TestOffsetsCrossTheDateLineAndNeverWrap(t *testing.T) {
	before, after := northbound(0), northbound(time.Second)
	before.Latitude, before.Longitude, after.Longitude = 50.02, 179.9995, -179.9995
	before.Radius = 3000 // or the jump would be refused
	assert.Equal(t, msd.Some(msd.Delta{Latitude: msd.MaxDelta, Longitude: -36}), trackOf(before, after).Position(0).Location.N1)
}

func TestPositionsFromBeforeATunnelAreDropped(t *testing.T) {
	track := trackOf(northbound(0), northbound(time.Second), northbound(16*time.Second))
	assert.True(t, track.earlier[0].Present)
	assert.Zero(t, track.earlier[1])
	track.Add(northbound(time.Minute), time.Minute)
	assert.Zero(t, track.earlier)
}

func TestAFixOutOfOrderIsIgnoredButAClockSetBackIsNot(t *testing.T) {
	track := trackOf(northbound(0), northbound(time.Second), northbound(2*time.Second))
	before := *track
	track.Add(northbound(1800*time.Millisecond), 2*time.Second)
	assert.Equal(t, before, *track)
	setBack := northbound(3 * time.Second)
	setBack.Time = rmcTime.Add(-time.Minute)
	track.Add(setBack, 3*time.Second)
	assert.Equal(t, setBack, track.latest)
	assert.Zero(t, track.earlier)
}

func TestTheHeadingIsHeldAtRest(t *testing.T) {
	driving, resting := northbound(0), northbound(time.Second)
	driving.Course = msd.Some(270.0)
	resting.Course, resting.Speed = msd.Some(33.0), msd.Some(0.3)
	assert.EqualValues(t, 135, trackOf(driving, resting).Position(0).Location.Direction)
	assert.EqualValues(t, msd.UnknownDirection, trackOf(resting).Position(0).Location.Direction)

	// A GGA that is read before its RMC has no speed yet.
	resting.Course, resting.Speed = msd.Optional[float64]{}, msd.Optional[float64]{}
	assert.EqualValues(t, 135, trackOf(driving, resting).Position(0).Location.Direction)
}

func TestTheHeadingComesFromPositionsIfThereIsNoCourse(t *testing.T) {
	var track Track
	track.Add(Fix{Latitude: 60, Longitude: 10}, 0)
	track.Add(Fix{Latitude: 60.00001, Longitude: 10}, time.Second)
	assert.EqualValues(t, msd.UnknownDirection, track.Position(0).Location.Direction, "jitter")
	track.Add(Fix{Latitude: 59.99951, Longitude: 10 - 0.001/math.Sqrt(3)}, 2*time.Second)
	assert.EqualValues(t, 210/2, track.Position(0).Location.Direction)
}

func TestTrustFollowsAccuracyAndAge(t *testing.T) {
	for _, c := range []struct {
		radius, speed float64
		age           time.Duration
		trusted       bool
	}{
		{150, 0, 0, true}, {151, 0, 0, false}, {0, 30, time.Second, true},
		{10, 30, 4 * time.Second, true}, {10, 30, 5 * time.Second, false},
		{10, 0, 16 * time.Second, true}, {10, 0, 17 * time.Second, false},
	} {
		fix := northbound(0)
		fix.Radius, fix.Speed = c.radius, msd.Some(c.speed)
		got := trackOf(fix).Position(c.age)
		assert.Equal(t, c.trusted, got.Location.Trusted, "%+v", c)
		assert.True(t, got.Location.Known())
		assert.Equal(t, c.age, got.Age)
	}
}

func TestAFrozenReceiverGoesStale(t *testing.T) {
	track := trackOf(northbound(0))
	track.Add(northbound(0), time.Minute)
	assert.False(t, track.Position(time.Minute).Location.Trusted)
}

func TestDeadReckoningIsTrustedOnlySoFar(t *testing.T) {
	track := trackOf(northbound(0))
	for now := time.Second; now <= time.Minute; now += time.Second {
		fix := northbound(now)
		fix.DeadReckoned, fix.Radius = true, 0
		track.Add(fix, now)
		assert.Equal(t, now <= 45*time.Second, track.Position(now).Location.Trusted, now)
		assert.False(t, trackOf(fix).Position(now).Location.Trusted, "from an unknown start")
	}
}

func TestClock(t *testing.T) {
	var clock Clock
	clock.Add(Fix{Latitude: 1}, 0)
	_, known := clock.At(0)
	assert.False(t, known)

	clock.Add(northbound(0), time.Minute)
	clock.Add(northbound(0), 2*time.Minute) // a frozen receiver does not stop the clock
	for elapsed, want := range map[time.Duration]time.Duration{0: -time.Minute, time.Hour: 59 * time.Minute} {
		date, known := clock.At(elapsed)
		assert.True(t, known)
		assert.Equal(t, rmcTime.Add(want), date)
	}
}
