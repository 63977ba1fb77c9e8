package cellular

import (
	"log/slog"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

// unit is the router's side of an adapter, whose modem's sound is on a serial port.
type unit struct {
	loop   *port.Loop
	serial mock.Serial
	calls  *Calls
	status modem.Status

	steps   []ecallsm.Event
	faults  map[string]api.Fault
	stream  voice.Stream
	sending atomic.Bool  // the modem gives PCM
	taken   atomic.Int64 // bytes that it has been given
}

func (u *unit) Step(e ecallsm.Event)                       { u.steps = append(u.steps, e) }
func (u *unit) SetSound(_ ecallsm.ID, stream voice.Stream) { u.stream = stream }
func (u *unit) SetTransferring(ecallsm.ID, bool)           {}
func (u *unit) Publish(api.Event)                          {}
func (u *unit) SetFault(item string, fault api.Fault)      { u.faults[item] = fault }

func (u *unit) plug() {
	u.serial.Plug("pcm", func(device hal.Port) {
		for buffer := make([]byte, 320); ; {
			n, err := device.Read(buffer)
			if err != nil {
				return
			}
			if u.taken.Add(int64(n)); u.sending.Load() {
				_, _ = device.Write(buffer[:n])
			}
		}
	})
}

// talk sends the same sample for a time, and returns how many bytes the modem was given.
func (u *unit) talk(sample int16, length time.Duration) int64 {
	before := u.taken.Load()
	for range length / (20 * time.Millisecond) {
		u.stream.Send(slices.Repeat([]int16{sample}, 160))
		time.Sleep(20 * time.Millisecond)
		u.stream.Receive()
	}
	synctest.Wait()
	return u.taken.Load() - before
}

var theCall = ecallsm.ID{Serial: 1, Domain: ecallsm.CS}

func (u *unit) connect() {
	u.plug()
	u.sending.Store(true)
	u.loop.Do(func() { u.calls.onEvent(modem.AudioReady{ID: u.calls.begin(theCall), Rate: 8000}) })
}

func onUnit(t *testing.T, test func(*testing.T, *unit)) {
	synctest.Test(t, func(t *testing.T) {
		u := &unit{loop: port.NewLoop(), faults: map[string]api.Fault{}, status: modem.Status{Health: modem.Healthy}}
		go u.loop.Run(func() {})
		host := port.Host{Loop: u.loop, CallLog: slog.New(slog.DiscardHandler), Faults: u, CallSink: u}
		cfg := &config.Config{Modem: config.Modem{AudioPort: "pcm"}}
		sound := &callSound{host: host, cfg: cfg, wiring: Wiring{Serial: &u.serial, BorrowGNSSPort: func(bool) {}}, status: &u.status}
		u.calls = &Calls{host: host, cfg: cfg, sound: sound}
		defer time.Sleep(time.Minute)
		defer sound.close()
		defer u.loop.Close()
		test(t, u)
	})
}

func TestSoundPausesWhenTheModemAsks(t *testing.T) {
	onUnit(t, func(t *testing.T, u *unit) {
		u.connect()
		require.EqualValues(t, 16000, u.talk(1000, time.Second))
		u.loop.Do(func() { u.calls.onEvent(modem.AudioFlow{ID: 1, Paused: true}) })
		require.Zero(t, u.talk(1000, time.Second))
		u.loop.Do(func() { u.calls.onEvent(modem.AudioFlow{ID: 1}) })
		require.GreaterOrEqual(t, u.talk(1000, time.Second), int64(16000))
	})
}

func TestSilenceIsNotLossButAStallIs(t *testing.T) {
	onUnit(t, func(t *testing.T, u *unit) {
		flowing := ecallsm.Sound{ID: theCall, State: ecallsm.SoundFlowing}
		expect := func(want ...ecallsm.Event) { u.loop.Do(func() { assert.Equal(t, want, u.steps) }) }
		u.connect()
		u.talk(1000, 5*time.Second)
		require.Less(t, u.calls.sound.silence(), time.Second)
		u.talk(0, 20*time.Second)
		require.InDelta(t, 20, u.calls.sound.silence().Seconds(), 1)
		expect(flowing)

		u.sending.Store(false)
		u.loop.Do(func() { u.status.Health = modem.NoPort })
		u.talk(0, 20*time.Second)
		expect(flowing)
		u.loop.Do(func() { u.status.Health = modem.Healthy })
		u.talk(0, 12*time.Second)
		expect(flowing, ecallsm.Sound{ID: theCall, State: ecallsm.SoundLost})
	})
}

func TestSelfTestOfTheSoundDevice(t *testing.T) {
	onUnit(t, func(t *testing.T, u *unit) {
		round := func() (fault api.Fault) {
			u.loop.Do(u.calls.sound.test)
			synctest.Wait()
			u.loop.Do(func() { fault = u.faults["modem_audio"] })
			return fault
		}
		require.Contains(t, round().Message, "pcm")
		u.plug()
		require.Zero(t, round())

		u.connect()
		u.talk(1000, time.Second)
		round() // opening the mock port would take it from the call
		require.EqualValues(t, 1600, u.talk(1000, 100*time.Millisecond))
	})
}
