package vehiclebus

import (
	"fmt"
	"io"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/msd"
)

const withUDS = "uds = { request_id = 0x7A0, response_id = 0x7A8 }"

// unit counts what a Bus tells it and asks of it.
type unit struct {
	port.Vehicle
	port.Diagnosis
	pin                        msd.Optional[bool]
	crashes, faults, selfTests atomic.Int32
}

// vehicle and diagnosis keep the two methods named Ignition apart.
type (
	vehicle   struct{ *unit }
	diagnosis struct{ *unit }
)

func (vehicle) Ignition(bool)                            {}
func (d diagnosis) Ignition() msd.Optional[bool]         { return d.pin }
func (u *unit) Crash(incident.Source, bool, api.Vehicle) { u.crashes.Add(1) }
func (u *unit) CrashReleased(incident.Source)            {}
func (u *unit) SetFault(string, api.Fault)               { u.faults.Add(1) }
func (u *unit) Status() api.Status                       { return api.Status{} }
func (u *unit) RunSelfTest() error                       { u.selfTests.Add(1); return nil }

func (u *unit) start(tb testing.TB, can hal.CAN, serial hal.Serial, portName, more string) {
	text := fmt.Sprintf("mode = 'bench'\ncan = { port = %q, dbc = 'bus.dbc', crash = 'Airbag.State' }\n%s", portName, more)
	cfg, err := config.ParseWithFiles("ivs.toml", []byte(text), map[string][]byte{"bus.dbc": []byte("BO_ 80 Airbag: 1 X\n SG_ State : 0|8@1+ (1,0)")})
	require.NoError(tb, err)
	bus := Start(vehicle{u}, diagnosis{u}, can, serial, &cfg)
	tb.Cleanup(bus.Close)
}

func TestWithoutUDSNoFrameIsSent(t *testing.T) {
	for more, want := range map[string]string{"": "", withUDS: "t7A88027E00CCCCCCCCCC\r"} {
		synctest.Test(t, func(t *testing.T) {
			var serial mock.Serial
			written := make(chan []byte, 1)
			serial.Plug("tty", func(adapter hal.Port) {
				_, _ = io.WriteString(adapter, "t7A03023E00\r")
				all, _ := io.ReadAll(adapter)
				written <- all
			})
			new(unit).start(t, nil, &serial, "slcan:tty", more)
			time.Sleep(time.Second)
			serial.Unplug("tty")
			assert.Equal(t, "C\rS6\rO\r"+want, string(<-written))
		})
	}
}

func TestAFloodOfRequestsDelaysNoCrashAndSparesTheStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var can mock.CAN
		var u unit
		u.start(t, &can, nil, "can0", withUDS)
		synctest.Wait()
		for range 10 * requestBacklog {
			can.Send(hal.CANFrame{ID: 0x7A0, Data: []byte{4, 0x31, 1, 2, 0}})
		}
		can.Send(hal.CANFrame{ID: 80, Data: []byte{1}})
		can.Send(hal.CANFrame{ID: 80, Data: []byte{1}})
		synctest.Wait()
		assert.EqualValues(t, 1, u.crashes.Load())
		time.Sleep(9500 * time.Millisecond)
		assert.EqualValues(t, 10, u.selfTests.Load())
	})
}

func TestSilenceIsNoFaultWhileTheIgnitionPinIsOff(t *testing.T) {
	for pin, faults := range map[msd.Optional[bool]]int32{{}: 1, msd.Some(true): 1, msd.Some(false): 0} {
		synctest.Test(t, func(t *testing.T) {
			u := unit{pin: pin}
			u.start(t, new(mock.CAN), nil, "can0", "")
			time.Sleep(time.Minute)
			assert.Equal(t, faults, u.faults.Load(), pin)
		})
	}
}
