package unit_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/unit"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/imstest"
	"github.com/ecall/ecall/sim/vgnss"
)

// These tests look at what a scenario cannot: the log, the bytes on the medium and
// the loop itself. Whole call flows are the scenarios' job.

const (
	vin        = "ECALLEXAMPLE02020"
	liveConfig = `
mode = "live"
vehicle.vin = "` + vin + `"
gnss = { port = "/gnss", silence = "1h" }
ims = { pcscf = "192.0.2.1", codecs = "PCMA" }
audio = { microphone = "alsa:cabin", speaker = "alsa:cabin", echo_cancellation = false }
`
)

var morning = time.Date(2027, 3, 1, 8, 0, 0, 0, time.UTC)

// car is a unit without a modem, its surroundings and a PSAP, in virtual time.
type car struct {
	t        *testing.T
	config   string
	unit     *unit.Unit // nil while the power is off
	hw       unit.Hardware
	storage  *mock.Storage
	clock    *mock.Clock
	watchdog *mock.Watchdog
	receiver *vgnss.Receiver
	psap     *imstest.Network
	onEvent  func(api.Event)
	earlier  int // MSDs from before the last power cut

	mu     sync.Mutex
	log    bytes.Buffer
	events []api.EventName
}

func drive(t *testing.T, test func(*testing.T, *car)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c := &car{t: t, config: liveConfig, storage: new(mock.Storage), clock: mock.NewClock(morning), watchdog: new(mock.Watchdog)}
		c.receiver = vgnss.New(vgnss.Config{Start: vgnss.Vehicle{Latitude: 48.1372, Longitude: 11.5756, Heading: 90, Speed: 20}, Date: morning})
		defer c.receiver.Close()
		serial := new(mock.Serial)
		serial.Plug("/gnss", func(port hal.Port) { _ = c.receiver.Serve(port) })

		network, pcscf := mock.NewNetwork(), netip.MustParseAddrPort("192.0.2.1:5060")
		network.SetLatency(20 * time.Millisecond)
		c.psap = imstest.Start(t, imstest.Config{Sockets: network.Host(pcscf.Addr()), Listen: []netip.AddrPort{pcscf}})

		host := network.Host(netip.MustParseAddr("192.0.2.2"))
		audio := new(mock.Audio)
		audio.Add("alsa:cabin")
		c.hw = unit.Hardware{Audio: audio, Serial: serial, Network: host, IPsec: host, Storage: c.storage, Clock: c.clock, Watchdog: c.watchdog}
		defer c.stop()
		test(t, c)
	})
}

func (c *car) start() {
	cfg, err := config.Parse("ivs.toml", []byte(c.config))
	require.NoError(c.t, err)
	logger := slog.New(slog.NewTextHandler(c, &slog.HandlerOptions{Level: slog.LevelDebug}))
	c.unit, err = unit.Start(cfg, c.hw, unit.Options{Logger: logger, OnEvent: c.record})
	require.NoError(c.t, err)
}

func (c *car) stop() {
	if c.unit != nil {
		c.unit.Close()
		c.unit = nil
	}
}

// cutPower keeps the unit off for a while. It wakes with the system's clock wrong
// by skew.
func (c *car) cutPower(off, skew time.Duration) {
	c.storage.Fail(mock.ErrPowerCut)
	c.stop()
	time.Sleep(off)
	c.storage.Fail(nil)
	c.clock.Reboot(c.receiver.Date().Add(skew))
	c.mu.Lock()
	c.events, c.earlier = nil, len(c.psap.Seen().MSDs)
	c.mu.Unlock()
	c.start()
}

// crash drives for a while, and then stops dead.
func (c *car) crash(data api.Vehicle) {
	c.wait(10 * time.Second)
	c.receiver.Steer(90, 0)
	c.receiver.SetInterval(10 * time.Minute) // makes hours cheap
	c.do(api.Request{Command: api.CommandTrigger, Kind: api.KindAutomatic, Vehicle: data})
	c.wait(time.Second)
}

func (c *car) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (c *car) do(request api.Request) api.Response {
	response := c.unit.Do(request)
	require.Nil(c.t, response.Error)
	return response
}

func (c *car) status() *api.Status { return c.do(api.Request{Command: api.CommandStatus}).Status }

func (c *car) faults() (items []string) {
	for _, fault := range c.status().Faults {
		if fault.Item != "codecs" { // which depends on the build
			items = append(items, fault.Item)
		}
	}
	return items
}

func (c *car) Write(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.log.Write(line)
}

func (c *car) record(event api.Event) {
	if c.onEvent != nil {
		c.onEvent(event)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.events = append(c.events, event.Event)
}

func (c *car) saw(event api.EventName) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Contains(c.events, event)
}

func (c *car) received() []msd.Message { return c.psap.Seen().MSDs[c.earlier:] }
