package pins_test

import (
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pins"
)

// The patterns of makers' workshop manuals.
var (
	ford = pins.Config{CrashLine: highA, CrashSignal: pins.CrashPWM,
		AlivePattern: pins.PWM{Period: 200 * ms, Duty: 25}, CrashPattern: pins.PWM{Period: 20 * ms, Duty: 50}}
	porsche = pins.Config{CrashLine: highA, CrashSignal: pins.CrashPWM,
		AlivePattern: pins.PWM{Period: 100 * ms, Duty: 20}, CrashPattern: pins.PWM{Period: 100 * ms, Duty: 80}}
	hyundai = pins.Config{CrashLine: highA, CrashPulses: 1,
		CrashPattern: pins.PWM{Period: 20 * ms, Duty: 20}}
)

func (b *board) fordAlive(d time.Duration) { cycles(b.a, int(d/(200*ms)), 50*ms, 150*ms) }
func (b *board) fordCrash(count int)       { cycles(b.a, count, 10*ms, 10*ms) }

func TestPWMCrashes(t *testing.T) {
	onBoard(t, "one run is one crash", func(_ *testing.T, b *board) {
		b.withReleases = true
		b.open(ford)
		b.fordAlive(time.Minute)
		b.fordCrash(2)
		b.fordAlive(2 * time.Second)
		b.expect("crash_released")
		b.fordCrash(100)
		b.fordAlive(800 * ms)
		b.fordCrash(100)
		b.expect("crash")
		b.fordAlive(2 * time.Second)
		b.fordCrash(3)
		b.fordAlive(200 * ms)
		b.expect("crash_released", "crash")
	})
	onBoard(t, "the duty alone may differ", func(_ *testing.T, b *board) {
		b.open(porsche)
		cycles(b.a, 100, 23*ms, 70*ms)
		b.expect()
		cycles(b.a, 4, 70*ms, 23*ms)
		b.expect("crash")
	})
	onBoard(t, "phases of 4 ms on a wire that rests", func(_ *testing.T, b *board) {
		b.open(hyundai)
		wave(b.a, gpio.Low, time.Minute, 4*ms, time.Minute)
		b.expect()
		cycles(b.a, 10, 4*ms, 16*ms)
		time.Sleep(time.Minute)
		b.expect("crash")
	})
	onBoard(t, "a burst's last cycle counts", func(_ *testing.T, b *board) {
		b.open(ford)
		b.fordAlive(time.Second)
		b.fordCrash(3)
		b.expect("crash")
	})
	onBoard(t, "at start-up, and a fault if it goes on", func(_ *testing.T, b *board) {
		b.open(ford)
		b.fordCrash(1000)
		b.expect("crash at start-up")
		b.fordCrash(1000)
		b.expect("fault")
	})
	onBoard(t, "spikes change nothing", func(_ *testing.T, b *board) {
		b.open(ford)
		for range 100 {
			wave(b.a, gpio.High, 50*ms, 70*ms, ms/2, 80*ms)
		}
		b.expect()
	})
	onBoard(t, "in a stall, even one that overruns the queue", func(_ *testing.T, b *board) {
		b.open(ford)
		b.a.SetStalled(true)
		b.fordAlive(2 * time.Minute)
		b.fordCrash(5)
		b.fordAlive(time.Second)
		b.a.SetStalled(false)
		b.expect("crash")
	})
	onBoard(t, "lost edges restart the count", func(_ *testing.T, b *board) {
		b.open(ford)
		b.fordAlive(time.Second)
		b.fordCrash(2)
		b.a.Drive(gpio.High)
		time.Sleep(2 * ms)
		b.a.SetStalled(true)
		b.fordAlive(2 * time.Second)
		b.fordCrash(2)
		b.fordAlive(510 * 200 * ms) // the queue holds 512 cycles
		b.a.SetStalled(false)
		b.expect()
	})
}

func TestPWMFaults(t *testing.T) {
	for name, wire := range map[string]func(*mock.Pin){
		"dead":    func(pin *mock.Pin) { wave(pin, gpio.Low, 3*time.Second) },
		"stuck":   func(pin *mock.Pin) { wave(pin, gpio.High, 3*time.Second) },
		"unknown": func(pin *mock.Pin) { cycles(pin, 100, 10*ms, 20*ms) },
		"noise":   func(pin *mock.Pin) { cycles(pin, 3000, ms/2, ms/2) },
	} {
		onBoard(t, name, func(_ *testing.T, b *board) {
			b.open(ford)
			b.fordAlive(10 * time.Second)
			wire(b.a)
			b.expect("fault")
			b.fordAlive(time.Second)
			b.expect("recovered")
		})
	}
	onBoard(t, "silence has its grace, and is none with the ignition off", func(_ *testing.T, b *board) {
		config := ford
		config.Ignition = highB
		b.open(config)
		wave(b.b, gpio.Low, time.Hour, 4900*ms)
		b.expect("ignition_off at start-up", "ignition_on")
		time.Sleep(200 * ms)
		b.expect("fault")
		b.fordCrash(4)
		b.expect("recovered", "crash")
	})
	onBoard(t, "a wire that should rest is stuck", func(_ *testing.T, b *board) {
		b.open(hyundai)
		wave(b.a, gpio.Low, time.Minute, 3*time.Second, 2*time.Second)
		b.expect("fault", "recovered")
	})
}
