package pins_test

import (
	"io/fs"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pins"
)

const ms = time.Millisecond

var (
	lowA  = pins.Pin{Name: "A", ActiveLow: true}
	highA = pins.Pin{Name: "A"}
	highB = pins.Pin{Name: "B"}
	highC = pins.Pin{Name: "C"}
)

// board has the pins A, B and C.
type board struct {
	*pins.Panel
	t       *testing.T
	pins    mock.Pins
	a, b, c *mock.Pin

	mu     sync.Mutex
	events []string
}

func onBoard(t *testing.T, name string, test func(*testing.T, *board)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := &board{t: t}
			b.a, b.b, b.c = b.pins.Add("A"), b.pins.Add("B"), b.pins.Add("C")
			test(t, b)
		})
	})
}

func (b *board) open(config pins.Config) { b.openOn(&b.pins, config) }

func (b *board) openOn(on hal.Pins, config pins.Config) {
	require.NoError(b.t, config.Validate())
	b.Panel = pins.Open(on, config, func(e pins.Event) {
		b.mu.Lock()
		defer b.mu.Unlock()
		text := string(e.Kind)
		if e.AtStartup {
			text += " at start-up"
		}
		b.events = append(b.events, text)
	})
	b.t.Cleanup(b.Close)
	time.Sleep(100 * ms)
}

// expect checks the events since it was last called.
func (b *board) expect(events ...string) {
	b.t.Helper()
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	assert.Equal(b.t, events, b.events)
	b.events = nil
}

// wave drives a level and then its opposite in turn, each for its time.
func wave(pin *mock.Pin, level gpio.Level, times ...time.Duration) {
	for _, d := range times {
		pin.Drive(level)
		time.Sleep(d)
		level = !level
	}
}

// trace draws a pin's level in the middle of each step.
func trace(pin *mock.Pin, step time.Duration, steps int) string {
	var drawing strings.Builder
	for range steps {
		time.Sleep(step / 2)
		drawing.WriteString(map[gpio.Level]string{gpio.Low: "_", gpio.High: "#"}[pin.Level()])
		time.Sleep(step / 2)
	}
	return drawing.String()
}

func TestButton(t *testing.T) {
	config := pins.Config{Button: lowA}
	onBoard(t, "calls after the hold time, once", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 990*ms)
		b.expect()
		time.Sleep(20 * ms)
		b.expect("sos")
		wave(b.a, gpio.Low, 10*time.Second, time.Second)
		b.expect()
	})
	onBoard(t, "ignores knocks", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 5*ms, 100*ms, 900*ms, 100*ms, 900*ms, time.Minute)
		b.expect()
	})
	onBoard(t, "rides out bounce", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 2*ms, 3*ms, ms, 2*ms, 600*ms, 8*ms, 600*ms, 2*ms, 3*ms, time.Second)
		b.expect("sos")
	})
	onBoard(t, "cancels only with a long press in the window", func(_ *testing.T, b *board) {
		b.open(config)
		b.SetCancellable(true)
		wave(b.a, gpio.Low, 1500*ms, 100*ms)
		b.expect()
		wave(b.a, gpio.Low, 2100*ms, 7*time.Second)
		b.expect("cancel")
		b.SetCancellable(true) // does not open the window again
		wave(b.a, gpio.Low, 2100*ms, 100*ms)
		b.expect("sos")
	})
	onBoard(t, "the press that calls never cancels", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 1100*ms)
		b.SetCancellable(true)
		wave(b.a, gpio.Low, 5*time.Second, 100*ms)
		b.SetCancellable(false)
		wave(b.a, gpio.Low, 3*time.Second, 100*ms)
		b.expect("sos", "sos")
	})
	onBoard(t, "sticks and recovers", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 29900*ms)
		b.expect("sos")
		time.Sleep(200 * ms)
		b.expect("fault")
		wave(b.a, gpio.Low, 13*time.Hour, 100*ms, 1100*ms)
		b.expect("recovered", "sos")
	})
	onBoard(t, "jammed from the start makes no call", func(_ *testing.T, b *board) {
		b.a.Drive(gpio.Low)
		b.open(config)
		time.Sleep(time.Hour)
		b.expect("fault")
	})
	onBoard(t, "failing under a finger makes no call", func(_ *testing.T, b *board) {
		b.open(config)
		wave(b.a, gpio.Low, 200*ms)
		b.a.SetBroken(true)
		wave(b.a, gpio.High, time.Minute)
		b.expect("fault")
		b.a.SetBroken(false)
		wave(b.a, gpio.High, 6*time.Second, 1100*ms)
		b.expect("recovered", "sos")
	})
}

func TestCrashLine(t *testing.T) {
	onBoard(t, "a level counts once, however it stutters", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA})
		wave(b.a, gpio.High, 11*ms)
		b.expect("crash")
		wave(b.a, gpio.Low, 200*ms, time.Hour, 2*time.Second)
		b.expect()
		wave(b.a, gpio.High, 11*ms)
		b.expect("crash")
	})
	onBoard(t, "spikes are ignored", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA})
		for range 100 {
			wave(b.a, gpio.High, 9*ms, ms)
		}
		b.expect()
	})
	onBoard(t, "active at start-up counts once, even if the pin then fails", func(_ *testing.T, b *board) {
		b.a.Drive(gpio.High)
		b.open(pins.Config{CrashLine: highA})
		b.expect("crash at start-up")
		b.a.SetBroken(true)
		time.Sleep(time.Minute)
		b.a.SetBroken(false)
		time.Sleep(time.Minute)
		b.expect("fault", "recovered")
	})
	onBoard(t, "a dead chip, which reads low, is no crash", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: lowA})
		b.a.SetBroken(true)
		time.Sleep(time.Hour)
		b.expect("fault")
	})
	onBoard(t, "a train needs its pulses close together", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA, CrashSignal: pins.CrashPulse, CrashPulses: 3})
		wave(b.a, gpio.High, 40*ms, 40*ms, 40*ms, 2*time.Second, 40*ms, 2*time.Second)
		b.expect()
		for range 20 {
			wave(b.a, gpio.High, 40*ms, 200*ms)
		}
		b.expect("crash")
	})
	onBoard(t, "a shorted pulse line is a fault", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA, CrashSignal: pins.CrashPulse, CrashPulses: 3})
		wave(b.a, gpio.High, time.Minute, time.Second)
		b.expect("fault", "recovered")
	})
}

func TestLamps(t *testing.T) {
	onBoard(t, "are checked at each ignition", func(t *testing.T, b *board) {
		b.open(pins.Config{Ignition: highA, StatusLamp: highB, FaultLamp: highC})
		b.expect("ignition_off at start-up")
		assert.Equal(t, "__", trace(b.b, time.Second, 2))
		for _, lamp := range []*mock.Pin{b.b, b.c} {
			wave(b.a, gpio.High, 5*ms, 5*ms, 0)
			assert.Equal(t, "###__", trace(lamp, time.Second, 5))
			wave(b.a, gpio.Low, time.Second)
			b.expect("ignition_on", "ignition_off")
		}
	})
	onBoard(t, "are checked at start-up without ignition, and a fault stays", func(t *testing.T, b *board) {
		b.open(pins.Config{FaultLamp: lowA})
		assert.Equal(t, "___#", trace(b.a, time.Second, 4))
		b.ShowFault(true)
		assert.Equal(t, "__", trace(b.a, time.Hour, 2))
		b.ShowFault(false)
		assert.Equal(t, "#", trace(b.a, time.Second, 1))
	})
	onBoard(t, "show the call before the check and a fault", func(t *testing.T, b *board) {
		b.open(pins.Config{StatusLamp: highA})
		b.ShowFault(true)
		b.Show(pins.Calling)
		assert.Equal(t, "##__##__##__##", trace(b.a, 250*ms, 14))
		b.Show(pins.Calling) // keeps its rhythm
		assert.Equal(t, "__##", trace(b.a, 250*ms, 4))
		b.Show(pins.Connected)
		assert.Equal(t, "####", trace(b.a, time.Second, 4))
		b.Show(pins.Idle)
		assert.Equal(t, "#####_#####_", trace(b.a, 500*ms, 12))
	})
	onBoard(t, "show a failed call for a minute", func(t *testing.T, b *board) {
		b.open(pins.Config{StatusLamp: highA, LampCheck: ms})
		b.Show(pins.Failed)
		assert.Equal(t, "#_#_#___", trace(b.a, 150*ms, 8))
		time.Sleep(time.Minute)
		assert.NotContains(t, trace(b.a, 100*ms, 50), "#")
	})
}

func TestOutputs(t *testing.T) {
	onBoard(t, "a pulse is never lengthened", func(t *testing.T, b *board) {
		b.open(pins.Config{ModemPower: highA, ModemReset: pins.Pin{Name: "B", ActiveLow: true}})
		for range 2 {
			assert.True(t, b.PulseModemPower())
			assert.Equal(t, "####", trace(b.a, 100*ms, 4))
			b.PulseModemPower()
			assert.Equal(t, "##__", trace(b.a, 100*ms, 4))
		}
		assert.True(t, b.PulseModemReset())
		assert.Equal(t, "___##", trace(b.b, 100*ms, 5))
	})
	onBoard(t, "one that failed catches up, and Close releases it", func(t *testing.T, b *board) {
		b.open(pins.Config{RadioMute: highA})
		b.a.SetBroken(true)
		b.MuteRadio(true)
		time.Sleep(time.Minute)
		b.a.SetBroken(false)
		time.Sleep(6 * time.Second)
		b.expect("fault", "recovered")
		assert.Equal(t, gpio.High, b.a.Level())
		b.Close()
		assert.Equal(t, gpio.Low, b.a.Level())
	})
	onBoard(t, "with nothing wired the HAL is left alone", func(t *testing.T, b *board) {
		b.openOn(nil, pins.Config{})
		b.Show(pins.Calling)
		b.MuteRadio(true)
		assert.False(t, b.PulseModemReset())
		b.expect()
	})
}

type panickingPins struct{ hal.Pins }

func TestFaultyPinsAreNeverFatal(t *testing.T) {
	onBoard(t, "missing", func(_ *testing.T, b *board) {
		b.open(pins.Config{Button: pins.Pin{Name: "X"}, FaultLamp: pins.Pin{Name: "Y"}, CrashLine: highA})
		wave(b.a, gpio.High, time.Hour)
		b.expect("fault", "fault", "crash")
	})
	onBoard(t, "panicking", func(_ *testing.T, b *board) {
		b.openOn(panickingPins{}, pins.Config{Button: highA, FaultLamp: highB})
		b.expect("fault", "fault")
	})
}

func TestCheck(t *testing.T) {
	onBoard(t, "names missing pins and wrong polarity, and drives nothing", func(t *testing.T, b *board) {
		b.a.Drive(gpio.High)
		b.c.Drive(gpio.High)
		faults := pins.Check(&b.pins, pins.Config{
			CrashLine: highA, Ignition: highC,
			FaultLamp: pins.Pin{Name: "X"}, ModemReset: pins.Pin{Name: "B", ActiveLow: true},
		})
		require.Len(t, faults, 2)
		assert.Equal(t, pins.CrashLine, faults[0].Role)
		assert.ErrorContains(t, faults[0].Err, "polarity")
		assert.ErrorIs(t, faults[1].Err, fs.ErrNotExist)
		assert.Equal(t, gpio.Low, b.b.Level())
	})
}

func TestValidate(t *testing.T) {
	require.NoError(t, pins.Defaults().Validate())
	for want, config := range map[string]pins.Config{
		"both sos_button and fault_lamp": {Button: highA, FaultLamp: pins.Pin{Name: "a"}},
		"up, down or none":               {Button: pins.Pin{Name: "A", Pull: "sideways"}},
		"level or pulse":                 {CrashSignal: "pwm"},
		"at least one pulse":             {CrashPulses: -1},
		"negative":                       {Debounce: -ms},
		"longer than":                    {Stuck: time.Second},
	} {
		assert.ErrorContains(t, config.Validate(), want)
	}
}
