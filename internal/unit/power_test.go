package unit_test

import (
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/msd"
)

const (
	year    = 365 * 24 * time.Hour
	noClock = -57 * year // back to 1970
)

func TestRedialCarriesTheCrashWithNoFixAndNoClock(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.psap.Do("psap silent, answer")
		c.start()
		c.crash(api.Vehicle{Occupants: new(3), Impact: api.ImpactFront, DeltaVX: new(-45)})
		first := slices.Clone(c.received())
		require.Len(t, first, 1)
		require.True(t, first[0].Location.Trusted)

		c.receiver.SetFix(false)
		c.cutPower(5*time.Second, noClock)
		c.wait(time.Second)
		first[0].Location.Trusted = false // for all that the unit knows, it has been towed away
		assert.Equal(t, first, c.received())
		assert.True(t, c.status().MSDAcknowledged)
	})
}

func TestAResumedIncidentTakesAFreshFixButKeepsTheTimestamp(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.psap.Do("psap silent, answer")
		c.start()
		c.crash(api.Vehicle{})
		first := c.received()[0]

		c.receiver.Steer(0, 20)
		c.cutPower(20*time.Second, noClock)
		c.wait(time.Second)
		c.psap.Do("request")
		c.wait(100 * time.Millisecond)
		require.Len(t, c.received(), 2)
		again := c.received()[1]
		assert.Equal(t, first.Timestamp, again.Timestamp)
		assert.Less(t, c.receiver.Vehicle().DistanceTo(again.Location.Degrees()), 25.0)
	})
}

// The store is cut at one step after another of all that an unanswered eCall writes.
func TestCutAtEveryWrite(t *testing.T) {
	redialled, lost := 0, 0
	for steps, cut := 0, true; cut; steps++ {
		drive(t, func(t *testing.T, c *car) {
			c.config += "timers.checkpoint = \"2s\"\n"
			c.psap.Do("psap silent, answer")
			c.start()
			c.wait(time.Second)
			c.storage.CutPowerAfter(steps)
			c.crash(api.Vehicle{})
			c.wait(2 * time.Second)
			first := c.received()
			_, err := c.storage.ReadFile("incident")
			cut = errors.Is(err, mock.ErrPowerCut)

			c.cutPower(time.Second, noClock)
			c.wait(time.Second)
			require.Empty(t, c.faults(), "cut after %d steps", steps)
			if len(c.received()) == 0 {
				require.Zero(t, redialled, "cut after %d steps: a record that was whole has been lost", steps)
				lost++
				return
			}
			redialled++
			require.Equal(t, first[0].Timestamp, c.received()[0].Timestamp)
			require.True(t, isSamePlace(first[0].Location, c.received()[0].Location))
		})
		steps += 28 // package journal tries each one
	}
	assert.Positive(t, lost, "cuts within the first write")
	assert.Positive(t, redialled, "cuts within later writes")
}

func isSamePlace(a, b msd.Location) bool {
	return a.Latitude == b.Latitude && a.Longitude == b.Longitude && a.Direction == b.Direction
}

func TestAgeOfAStoredIncident(t *testing.T) {
	const day = 24 * time.Hour
	for name, tc := range map[string]struct {
		off, skew time.Duration
		fixAfter  time.Duration
		redial    bool
	}{
		"live, no clock":                  {time.Minute, noClock, 10 * time.Second, true},
		"live, no clock and never a fix":  {time.Minute, noClock, day, true},
		"live, clock years ahead":         {time.Minute, 3 * year, 10 * time.Second, true},
		"live, clock years behind":        {time.Minute, -year / 10, 10 * time.Second, true},
		"old, but nothing says so":        {day, noClock, 10 * time.Second, true},
		"old, clock stopped at the cut":   {day, -day, 10 * time.Second, true},
		"live, clock a day ahead":         {time.Minute, day, 10 * time.Second, true},
		"old, good clock and never a fix": {day, 0, day, false},
		"hours old, and still unheard":    {2 * time.Hour, 0, 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			drive(t, func(t *testing.T, c *car) {
				c.psap.Do("psap silent, answer clear=1s")
				c.start()
				c.crash(api.Vehicle{})
				c.receiver.SetFix(false)
				c.cutPower(tc.off, tc.skew)
				defer time.AfterFunc(tc.fixAfter, func() { c.receiver.SetFix(true) }).Stop()
				c.wait(time.Minute)
				assert.Equal(t, tc.redial, len(c.received()) > 0)
				assert.Equal(t, tc.off < day || tc.fixAfter == day, len(c.storage.Files()) > 0, "it is erased once its age is certain")
			})
		})
	}
}

func TestLateGNSSTimeEndsAStandbyThatWasTakenOnTrust(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.crash(api.Vehicle{})
		c.psap.Do("clear")
		c.wait(time.Second)
		c.receiver.SetFix(false)
		for range 2 { // the second restart must not forget that the age is open
			c.cutPower(time.Hour, noClock)
			c.wait(5 * time.Minute)
			require.Equal(t, api.StateStandby, c.status().State)
		}
		c.receiver.SetFix(true)
		c.wait(time.Second)
		assert.Equal(t, api.StateIdle, c.status().State)
		assert.Empty(t, c.storage.Files())
	})
}

func TestStandbyGoesOnForWhatIsLeftOfT9(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.crash(api.Vehicle{})
		c.psap.Do("clear")
		c.wait(20 * time.Minute)
		c.cutPower(20*time.Minute, noClock)
		c.clock.Set(morning.Add(5 * year))
		c.wait(19*time.Minute + 50*time.Second)
		assert.Equal(t, api.StateStandby, c.status().State)
		c.wait(20 * time.Second)
		assert.Equal(t, api.StateIdle, c.status().State)
		assert.Empty(t, c.received())
	})
}

func TestBadStoreIsReportedAndTheCallIsMade(t *testing.T) {
	for name, tc := range map[string]struct {
		spoil func(*mock.Storage)
		fault string
	}{
		"full":       {func(s *mock.Storage) { s.Fail(mock.ErrFull) }, "storage"},
		"read-only":  {func(s *mock.Storage) { s.Fail(mock.ErrReadOnly) }, "storage"},
		"unreadable": {func(s *mock.Storage) { s.Fail(errors.New("input/output error")) }, "storage"},
		"corrupt":    {func(s *mock.Storage) { _ = s.WriteFile("incident", []byte("\x00\xff")) }, "record"},
	} {
		t.Run(name, func(t *testing.T) {
			drive(t, func(t *testing.T, c *car) {
				tc.spoil(c.storage)
				c.start()
				c.crash(api.Vehicle{})
				assert.Equal(t, []string{tc.fault}, c.faults())
				assert.True(t, c.status().MSDAcknowledged)

				c.psap.Do("clear")
				c.storage.Fail(nil)
				c.wait(11 * time.Minute)
				assert.Empty(t, c.faults())
				stored, err := journal.Load(c.storage)
				require.NoError(t, err)
				assert.True(t, stored.Incident.Calls.Delivered)
			})
		})
	}
}

func TestSlowStoreDelaysNoCall(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.storage.SetDelay(20 * time.Second)
		c.start()
		c.wait(10 * time.Second)
		answer := make(chan api.Response)
		go func() { answer <- c.unit.Do(api.Request{Command: api.CommandTrigger, Kind: api.KindAutomatic}) }()
		c.wait(time.Second)
		assert.True(t, c.status().MSDAcknowledged)
		assert.Equal(t, "a restart would lose this trigger: the state folder is too slow", (<-answer).Warning)
		c.psap.Do("clear")
		c.storage.SetDelay(0)
		c.wait(time.Minute)
	})
}

// The file was written by the first release, in an eCall that nobody had answered.
func TestAnIncidentOfVersion1IsCalledIn(t *testing.T) {
	record, err := os.ReadFile("testdata/incident-version1")
	require.NoError(t, err)
	drive(t, func(t *testing.T, c *car) {
		require.NoError(t, c.storage.WriteFile("incident", record))
		c.receiver.SetFix(false)
		c.clock.Set(time.Unix(0, 0))
		c.start()
		c.wait(time.Second)
		require.Len(t, c.received(), 1)
		m := c.received()[0]
		crash, err := m.Additional.EuroNCAP()
		require.NoError(t, err)
		assert.Equal(t, msd.EuroNCAP{Impact: msd.ImpactFront, RangeLimit: 255, DeltaVX: -45, DeltaVY: 3}, crash)
		assert.True(t, m.Automatic)
		assert.Equal(t, msd.Some[uint8](2), m.Occupants)
		assert.InDelta(t, time.Date(2031, 5, 14, 9, 30, 1, 0, time.UTC).Unix(), m.Timestamp, 2)
		assert.Equal(t, []int32{173_293_920, 41_672_160}, []int32{m.Location.Latitude, m.Location.Longitude})
	})
}
