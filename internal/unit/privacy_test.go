package unit_test

import (
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/journal"
)

// callLog runs an eCall with a failed attempt, a fault, an update and a restart.
func callLog(t *testing.T, mode string) (log string, secrets []string) {
	t.Helper()
	drive(t, func(_ *testing.T, c *car) {
		c.config = strings.Replace(liveConfig, "live", mode, 1)
		c.psap.Do("psap reject 503, answer")
		c.start()
		c.crash(api.Vehicle{})
		c.storage.Fail(mock.ErrFull)
		c.psap.Do("request")
		c.wait(time.Second)
		encoded, err := c.received()[0].MarshalBinary()
		require.NoError(t, err)
		c.cutPower(time.Second, 0)
		c.wait(time.Second)
		c.psap.Do("clear")
		c.wait(2 * time.Hour)
		c.stop()
		log, secrets = c.log.String(), []string{vin, "48.13", "4808.2", "11.57", hex.EncodeToString(encoded[:8])}
	})
	return log, secrets
}

func TestLiveLogTellsNothingOfACall(t *testing.T) {
	callWords := []string{"triggered", "attempt", "INVITE", "connected", "msd_", "incident", "resumed"}
	live, secrets := callLog(t, "live")
	bench, _ := callLog(t, "bench")
	for _, word := range callWords {
		assert.NotContains(t, live, word)
		assert.Contains(t, bench, word, "the search must be able to find it")
	}
	for _, secret := range secrets {
		assert.NotContains(t, live+bench, secret)
	}
}

func TestLivePositionIsShownOnlyForAnIncident(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.wait(time.Minute)
		require.True(t, c.status().Fix)
		assert.Nil(t, c.status().Position)
		assert.Empty(t, c.storage.Files(), "nothing is stored before a trigger")

		c.crash(api.Vehicle{})
		c.psap.Do("clear")
		crashed := c.status().Position
		require.NotNil(t, crashed)
		assert.Less(t, c.receiver.Vehicle().DistanceTo(crashed.Latitude, crashed.Longitude), 25.0)

		// The vehicle is towed away: neither the socket nor the store follows it.
		c.receiver.Steer(0, 10)
		c.wait(30 * time.Minute)
		assert.Equal(t, crashed, c.status().Position)
		assert.Equal(t, []string{"incident"}, slices.Collect(maps.Keys(c.storage.Files())))
		stored, err := journal.Load(c.storage)
		require.NoError(t, err)
		assert.Equal(t, c.received()[0].Location, stored.Incident.MSD.Location)

		c.wait(31 * time.Minute)
		assert.Nil(t, c.status().Position)
		assert.Empty(t, c.storage.Files())
	})
}

func TestNothingIsLeftAfter13HoursWhateverTheTimersAndRestarts(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.config += "timers = { t9 = \"24h\", self_test = \"1h\" }\n"
		c.start()
		c.crash(api.Vehicle{Impact: api.ImpactRear})
		c.psap.Do("clear")
		for range 4 {
			c.wait(2 * time.Hour)
			c.cutPower(time.Hour, noClock)
		}
		c.wait(55 * time.Minute)
		require.NotEmpty(t, c.storage.Files())

		c.wait(5*time.Minute - time.Second)
		status := c.status()
		assert.Empty(t, c.storage.Files())
		assert.Equal(t, api.StateIdle, status.State)
		assert.Empty(t, status.Kind)
		assert.Nil(t, status.Position)
	})
}
