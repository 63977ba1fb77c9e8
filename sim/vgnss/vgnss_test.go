package vgnss

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheRouteIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const minuteOfArc = 1853.25 // metres
		r := New(Config{
			Start: Vehicle{Latitude: 60 - 1.0/60, Longitude: 179.99, Speed: minuteOfArc / 100},
			Turns: []Turn{{At: 200 * time.Second}, {At: 100 * time.Second, Heading: 90, Speed: minuteOfArc / 100}},
		})
		time.Sleep(time.Hour)
		parked := r.Vehicle()
		assert.InDelta(t, 60, parked.Latitude, 1e-6)
		assert.InDelta(t, 179.99+2.0/60-360, parked.Longitude, 1e-6)

		r.Steer(225, 10)
		time.Sleep(time.Minute)
		assert.InDelta(t, 600, r.Vehicle().DistanceTo(parked.Latitude, parked.Longitude), 0.01)
	})
}

func TestMinutesNeverRoundTo60(t *testing.T) {
	assert.Equal(t, "00900.00000,W", angle(-8.99999999999, 3, "EW"))
}

func TestServeEndsWithItsPort(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	assert.ErrorIs(t, New(Config{}).Serve(writer), io.ErrClosedPipe)
}

func BenchmarkEpoch(b *testing.B) {
	r := New(Config{Start: Vehicle{Latitude: 52.5, Longitude: 13.25, Speed: 20}})
	var buf []byte
	for b.Loop() {
		e, _ := r.observe()
		buf = e.append(buf[:0])
	}
}
