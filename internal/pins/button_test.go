package pins_test

import (
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/internal/pins"
)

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
	onBoard(t, "is timed by its edges after a stall", func(_ *testing.T, b *board) {
		b.open(config)
		b.a.SetStalled(true)
		wave(b.a, gpio.Low, 900*ms, time.Second, 1100*ms, time.Second)
		b.expect()
		b.a.SetStalled(false)
		b.expect("sos")
	})
}
