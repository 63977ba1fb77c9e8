package runner

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/vgnss"
)

// Each case spoils a true MSD, of a crash in a tunnel during a second journey.
func TestEachCheckOfAnMSDBites(t *testing.T) {
	const crashAt = 10 * time.Minute
	date, vin := time.Date(2031, 5, 14, 9, 30, 0, 0, time.UTC), msd.VIN{}
	start := vgnss.Vehicle{Latitude: 50, Longitude: 8, Speed: 10}
	here := vgnss.Vehicle{Latitude: 50 + 6000.0/metresPerDegree, Longitude: 8}
	at := func(v vgnss.Vehicle, trusted bool) msd.Location {
		return msd.Location{Latitude: msd.Coordinate(v.Latitude), Longitude: msd.Coordinate(v.Longitude), Trusted: trusted}
	}
	deltaV := func(x int16) msd.AdditionalData {
		block, err := msd.EuroNCAP{RangeLimit: 255, DeltaVX: x}.AdditionalData()
		require.NoError(t, err)
		return block
	}
	good := msd.Message{
		Automatic: true, VIN: vin, Timestamp: msd.Timestamp(date.Add(crashAt)), Location: at(here, true),
		Occupants: msd.Some[uint8](1), Additional: deltaV(-40),
	}
	inspect := func(m msd.Message) string {
		return inspection{&truth{
			now:   func() time.Duration { return crashAt + time.Minute },
			route: []leg{{0, start}, {crashAt, here}},
			told: []told{
				{time.Minute, api.KindManual, api.Vehicle{Occupants: new(5), DeltaVX: new(-90)}},
				{crashAt, api.KindAutomatic, api.Vehicle{Occupants: new(1), DeltaVX: new(-40)}},
			},
			ignition: []ignitionChange{{2 * time.Minute, false}, {3 * time.Minute, true}},
			jumps:    []time.Duration{-5 * time.Hour},
			triggers: []trigger{{at: time.Minute, kind: api.KindManual}, {at: crashAt, kind: api.KindAutomatic}},
			built:    []builtMSD{{good, crashAt}},
		}, m, new(config.Config), date, here}.wrong()
	}
	require.Empty(t, inspect(good))

	for _, c := range []struct {
		want  string
		spoil func(*msd.Message)
	}{
		{"not the open incident's", func(m *msd.Message) { m.Automatic = false }},
		{"nothing has caused", func(m *msd.Message) { m.Automatic, m.Test = false, true }},
		{"no timestamp", func(m *msd.Message) { m.Timestamp = 0 }},
		{"a timestamp at 1m0s", func(m *msd.Message) { m.Timestamp -= 9 * 60 }},
		{"a timestamp at -4h50m0s", func(m *msd.Message) { m.Timestamp -= 5 * 3600 }},
		{"a trusted position 6000 m", func(m *msd.Message) { m.Location = at(start, true) }},
		{"has never been", func(m *msd.Message) { m.Location = at(vgnss.Vehicle{Latitude: 52, Longitude: 8}, false) }},
		{"this incident has had one", func(m *msd.Message) { m.Location = msd.UnknownLocation() }},
		{"5 occupants", func(m *msd.Message) { m.Occupants.Value = 5 }},
		{"not this trigger's", func(m *msd.Message) { m.Additional = deltaV(-90) }},
	} {
		m := good
		c.spoil(&m)
		assert.Contains(t, inspect(m), c.want)
	}
	good.Location = at(start, false)
	assert.Empty(t, inspect(good), "an old position may be sent as untrusted")
}
