package pins_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pins"
)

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
