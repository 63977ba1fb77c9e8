package pins_test

import (
	"fmt"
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

	withReleases bool // events include CrashReleased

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
		if e.Kind == pins.CrashReleased && !b.withReleases {
			return
		}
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

// cycles drives a pin high and then low, so many times.
func cycles(pin *mock.Pin, count int, high, low time.Duration) {
	for range count {
		wave(pin, gpio.High, high, low)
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

type panickingPins struct{ hal.Pins }

func TestFaultyPinsAreNeverFatal(t *testing.T) {
	onBoard(t, "missing", func(_ *testing.T, b *board) {
		b.open(pins.Config{Button: pins.Pin{Name: "X"}, FaultLamp: pins.Pin{Name: "Y"}, CrashLine: highA})
		wave(b.a, gpio.High, 20*time.Second)
		b.expect("fault", "fault", "crash")
	})
	onBoard(t, "busy, then gone, then mended", func(_ *testing.T, b *board) {
		b.a.SetBusy(true)
		b.open(pins.Config{CrashLine: highA})
		time.Sleep(time.Minute)
		b.a.SetBroken(true)
		time.Sleep(time.Minute)
		b.expect("fault", "fault") // one for each cause
		b.a.SetBusy(false)
		b.a.SetBroken(false)
		wave(b.a, gpio.Low, 1100*ms, 20*ms)
		b.expect("recovered", "crash")
	})
	onBoard(t, "an output that is left alone still tells of its chip", func(_ *testing.T, b *board) {
		b.open(pins.Config{RadioMute: highA})
		b.a.SetBroken(true)
		time.Sleep(3 * time.Second)
		b.expect("fault")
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
	inverted := porsche
	inverted.CrashLine = lowA
	for want, config := range map[string]pins.Config{
		"period of 100ms and a duty of 20 %: the alive pattern": porsche,
		"duty of 80 %: the crash pattern":                       inverted,
		"neither":                                               ford,
		`needs signal = "pwm"`:                                  {CrashLine: highA},
	} {
		onBoard(t, want, func(t *testing.T, b *board) {
			var wire sync.WaitGroup
			defer wire.Wait()
			wire.Go(func() { cycles(b.a, 10, 20*ms, 80*ms) })
			found := pins.Check(&b.pins, config)
			require.Len(t, found, 1)
			assert.Contains(t, fmt.Sprint(found[0].Seen, found[0].Err), want)
			assert.Equal(t, config == porsche, found[0].Err == nil)
		})
	}
	onBoard(t, "misses an alive pattern", func(t *testing.T, b *board) {
		assert.ErrorContains(t, pins.Check(&b.pins, ford)[0].Err, "no pattern")
	})
}

func TestValidate(t *testing.T) {
	require.NoError(t, pins.Defaults().Validate())
	for want, config := range map[string]pins.Config{
		"both sos_button and fault_lamp": {Button: highA, FaultLamp: pins.Pin{Name: "a"}},
		"up, down or none":               {Button: pins.Pin{Name: "A", Pull: "sideways"}},
		"level, pulse or pwm":            {CrashSignal: "morse"},
		"needs crash_period":             {CrashSignal: pins.CrashPWM},
		`not "pwm"`:                      {CrashSignal: pins.CrashLevel, CrashPattern: ford.CrashPattern},
		"go together":                    {CrashSignal: pins.CrashPWM, CrashPattern: ford.CrashPattern, AlivePattern: pins.PWM{Duty: 25}},
		"told apart":                     {CrashSignal: pins.CrashPWM, CrashPattern: ford.CrashPattern, AlivePattern: pins.PWM{Period: 28 * ms, Duty: 50}},
		"at most half":                   {CrashSignal: pins.CrashPWM, CrashPattern: ford.CrashPattern, CrashFilter: 6 * ms},
		"at least one pulse":             {CrashPulses: -1},
		"negative":                       {Debounce: -ms},
		"longer than":                    {Stuck: time.Second},
	} {
		assert.ErrorContains(t, config.Validate(), want)
	}
}
