package unit_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/msd"
)

func set(v api.Vehicle) api.Request { return api.Request{Command: api.CommandSet, Vehicle: v} }

func TestVehicleDataReachesTheMSD(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.do(set(api.Vehicle{VIN: "wvw zzz1jz3w386752", Occupants: new(4), DeltaVLimit: new(125)}))
		c.crash(api.Vehicle{Impact: "Driver-Side", DeltaVX: new(-400), DeltaVY: new(10), Rollover: new(true)})
		m := c.received()[0]
		assert.Equal(t, "WVWZZZ1JZ3W386752", m.VIN.String())
		assert.Equal(t, msd.Some[uint8](4), m.Occupants)
		assert.InDelta(t, morning.Unix()+10, m.Timestamp, 1)
		crash, err := m.Additional.EuroNCAP()
		require.NoError(t, err)
		assert.Equal(t, msd.EuroNCAP{Impact: msd.ImpactDriverSide, Rollover: msd.Some(true), RangeLimit: 125, DeltaVX: -255, DeltaVY: 10}, crash)
	})
}

func TestBadVehicleDataIsRefusedBySetButStopsNoCall(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		bad := api.Vehicle{Occupants: new(300), Impact: "roof", Rollover: new(true)}
		response := c.unit.Do(set(bad))
		assert.Equal(t, api.CodeBadRequest, response.Error.Code)
		assert.Nil(t, c.status().Vehicle.Rollover)

		response = c.do(api.Request{Command: api.CommandTrigger, Kind: api.KindAutomatic, Vehicle: bad})
		assert.Regexp(t, `^occupants: 300 is not from 0 to 255; impact: "roof" is none of`, response.Warning)
		c.wait(time.Second)
		crash, err := c.received()[0].Additional.EuroNCAP()
		require.NoError(t, err)
		assert.Equal(t, msd.Some(true), crash.Rollover)
	})
}

func TestOldCrashDataStaysOutOfALaterCall(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.do(set(api.Vehicle{Impact: api.ImpactRear, Occupants: new(2)}))
		c.wait(11 * time.Minute)
		c.crash(api.Vehicle{})
		assert.False(t, c.received()[0].Additional.Present())
		assert.Equal(t, msd.Some[uint8](2), c.received()[0].Occupants)
	})
}

func TestCrashThatTakesTheAntennaKeepsItsPositionTrustedForAWhile(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		c.wait(10 * time.Second)
		c.receiver.SetFix(false)
		c.do(api.Request{Command: api.CommandTrigger, Kind: api.KindAutomatic})
		c.wait(20 * time.Second)
		require.False(t, c.status().Fix)
		c.psap.Do("request")
		c.wait(time.Second)
		require.Len(t, c.received(), 2)
		first, update := c.received()[0], c.received()[1]
		assert.True(t, update.Location.Trusted)
		first.Identifier++
		assert.Equal(t, first, update)

		c.wait(10 * time.Second)
		c.psap.Do("request")
		c.wait(time.Second)
		first.Identifier, first.Location.Trusted = 3, false // it may have been moved by now
		assert.Equal(t, first, c.received()[2])
	})
}

func TestTimestampWithoutGNSS(t *testing.T) {
	for skew, want := range map[time.Duration]uint32{0: msd.Timestamp(morning) + 10, noClock: 0} {
		drive(t, func(t *testing.T, c *car) {
			c.receiver.SetFix(false)
			c.clock.Set(morning.Add(skew))
			c.start()
			c.crash(api.Vehicle{})
			assert.Equal(t, want, c.received()[0].Timestamp)
			assert.False(t, c.received()[0].Location.Known())
		})
	}
}

func TestVehicleFaultsComeAndGo(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.config += "vehicle.heartbeat = \"30s\"\n"
		c.start()
		c.wait(29 * time.Second)
		c.do(set(api.Vehicle{Battery: api.BatteryLow}))
		c.wait(29 * time.Second)
		assert.Equal(t, []string{"battery"}, c.faults())
		c.wait(2 * time.Second)
		assert.Equal(t, []string{"battery", "crash_controller"}, c.faults())
		c.do(set(api.Vehicle{Battery: api.BatteryOK}))
		assert.Empty(t, c.faults())
		assert.True(t, c.saw(api.EventFaultCleared))
	})
}

func TestRequestsThatAreTurnedDown(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.config = "mode = \"bench\"\nims.pcscf = \"192.0.2.1\""
		c.start()
		for request, want := range map[api.Request]api.Code{
			{Command: "explode"}:                                         api.CodeBadRequest,
			{Command: api.CommandTrigger, Kind: "ordinary"}:              api.CodeBadRequest,
			{Command: api.CommandDial, Number: "5550100;\rATD112"}:       api.CodeBadRequest,
			{Command: api.CommandDial, Number: "112"}:                    api.CodeRefused,
			{Command: api.CommandDial, Number: "9-1-1"}:                  api.CodeRefused,
			{Command: api.CommandTrigger, Kind: api.KindReconfiguration}: api.CodeRefused,
			{Command: api.CommandHangUp}:                                 api.CodeRefused,
		} {
			response := c.unit.Do(request)
			require.NotNil(t, response.Error, request)
			assert.Equal(t, want, response.Error.Code, request)
		}
		assert.False(t, c.saw(api.EventAttempt))

		stopped := c.unit
		c.stop()
		assert.Equal(t, api.CodeUnavailable, stopped.Do(api.Request{Command: api.CommandStatus}).Error.Code)
	})
}

func TestWatcherThatNeverReadsIsDroppedAndDelaysNothing(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.start()
		stalled := c.unit.Watch(t.Context())
		for range 200 {
			c.do(set(api.Vehicle{Battery: api.BatteryLow}))
			c.do(set(api.Vehicle{Battery: api.BatteryOK}))
		}
		attentive := c.unit.Watch(t.Context())
		c.crash(api.Vehicle{})
		assert.Equal(t, api.EventTriggered, (<-attentive).Event)
		for event := range stalled {
			require.NotEqual(t, api.EventTriggered, event.Event)
		}
	})
}

func TestWatchdogIsFedOnlyWhileTheLoopTurns(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.watchdog.Limit = 10 * time.Second
		c.onEvent = func(event api.Event) {
			if event.Event == api.EventTriggered {
				time.Sleep(11 * time.Second)
			}
		}
		c.start()
		c.wait(time.Minute)
		require.False(t, c.watchdog.Expired())
		c.crash(api.Vehicle{})
		assert.True(t, c.watchdog.Expired())
	})
}

func TestBusySIPPortAndUnknownNameDoNotStopTheCall(t *testing.T) {
	drive(t, func(t *testing.T, c *car) {
		c.config = "mode = \"bench\"\nvehicle.vin = \"" + vin + "\"\nims = { pcscf = \"nowhere.example, 192.0.2.1\", listen = \"192.0.2.2:5062\" }"
		squatter, err := c.hw.Network.ListenUDP(netip.MustParseAddrPort("192.0.2.2:5062"))
		require.NoError(t, err)
		defer squatter.Close()
		c.start()
		c.crash(api.Vehicle{})
		assert.Equal(t, []string{"sip_port", "pcscf"}, c.faults())
		assert.True(t, c.status().MSDAcknowledged)
	})
}
