package pins_test

import (
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/ecall/ecall/internal/pins"
)

func TestLevelAndPulse(t *testing.T) {
	onBoard(t, "a level counts once, however it stutters", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA})
		wave(b.a, gpio.High, 11*ms)
		b.expect("crash")
		wave(b.a, gpio.Low, 200*ms, 20*time.Second, 2*time.Second)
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
	onBoard(t, "so are those that the first reading falls into", func(_ *testing.T, b *board) {
		go cycles(b.a, 20, 6*ms, 2*ms)
		b.open(pins.Config{CrashLine: highA})
		time.Sleep(time.Second)
		b.expect()
	})
	onBoard(t, "and those that overrun the driver's queue", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA})
		for _, last := range []gpio.Level{gpio.Low, gpio.High} {
			b.a.SetStalled(true)
			cycles(b.a, 2000, ms, ms)
			b.a.Drive(last)
			b.a.SetStalled(false)
			time.Sleep(ms)
			wave(b.a, gpio.Low, 2*time.Second)
		}
		b.expect()
	})
	onBoard(t, "active at start-up counts once, even if the pin then fails", func(_ *testing.T, b *board) {
		b.a.Drive(gpio.High)
		b.open(pins.Config{CrashLine: highA})
		b.expect("crash at start-up")
		b.a.SetBroken(true)
		time.Sleep(5 * time.Second)
		b.a.SetBroken(false)
		time.Sleep(5 * time.Second)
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
		wave(b.a, gpio.High, time.Minute, 2*time.Second)
		b.expect("fault", "recovered")
	})
	onBoard(t, "a latched level is a fault until it rests", func(_ *testing.T, b *board) {
		b.withReleases = true
		b.open(pins.Config{CrashLine: highA})
		b.expect("crash_released")
		wave(b.a, gpio.High, time.Minute, 900*ms, time.Second)
		b.expect("crash", "fault")
		wave(b.a, gpio.Low, time.Minute)
		b.expect("crash_released", "recovered")
	})
	onBoard(t, "a train that is under way at start-up is marked so", func(_ *testing.T, b *board) {
		b.withReleases = true
		b.open(pins.Config{CrashLine: highA, CrashSignal: pins.CrashPulse, CrashPulses: 2})
		cycles(b.a, 3, 40*ms, 40*ms)
		time.Sleep(time.Second)
		cycles(b.a, 3, 40*ms, 40*ms)
		b.expect("crash at start-up", "crash_released", "crash")
	})
	onBoard(t, "a stall loses no pulse, and makes none of a spike", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA})
		b.a.SetStalled(true)
		wave(b.a, gpio.High, 9*ms, 2*time.Second, 11*ms, 2*time.Second)
		b.expect()
		b.a.SetStalled(false)
		b.expect("crash")
	})
}

func TestHeartbeat(t *testing.T) {
	level := pins.Config{CrashLine: highA}
	train := pins.Config{CrashLine: highA, CrashSignal: pins.CrashPulse, CrashPulses: 3}
	for _, c := range []struct {
		name        string
		config      pins.Config
		beat, rest  time.Duration
		first       []string
		crashPulses int
		pulse, gap  time.Duration
	}{
		{"quick, then a level", level, 20 * ms, 80 * ms, []string{"crash", "fault"}, 1, 200 * ms, 80 * ms},
		{"quick, then another duty", train, 20 * ms, 80 * ms, []string{"crash", "fault"}, 30, 80 * ms, 20 * ms},
		{"quick, then quicker", level, 50 * ms, 150 * ms, []string{"crash", "fault"}, 100, 12 * ms, 12 * ms},
		{"slow, then a level", level, 50 * ms, 2 * time.Second, []string{"crash", "crash", "fault"}, 1, 200 * ms, 2 * time.Second},
		{"slow, then a train", train, 50 * ms, 2 * time.Second, []string{"fault"}, 3, 50 * ms, 50 * ms},
	} {
		onBoard(t, c.name, func(_ *testing.T, b *board) {
			b.open(c.config)
			time.Sleep(time.Second)
			cycles(b.a, 200, c.beat, c.rest)
			b.expect(c.first...)
			cycles(b.a, c.crashPulses, c.pulse, c.gap)
			b.expect("crash")
			cycles(b.a, 200, c.beat, c.rest)
			b.expect()
			time.Sleep(10 * time.Second)
			b.expect("recovered")
		})
	}
	onBoard(t, "too quick for the filter", func(_ *testing.T, b *board) {
		b.open(level)
		cycles(b.a, 30, 4*ms, 496*ms)
		b.expect("fault")
		wave(b.a, gpio.High, 20*ms)
		b.expect("crash", "recovered")
	})
	onBoard(t, "uneven crashes are none", func(_ *testing.T, b *board) {
		b.open(level)
		wave(b.a, gpio.High, 50*ms, 2*time.Second, 50*ms, 4*time.Second, 50*ms, 20*time.Second)
		cycles(b.a, 2, 50*ms, 20*time.Second)
		b.expect("crash", "crash", "crash", "crash", "crash")
	})
}

func TestArming(t *testing.T) {
	armed := pins.Config{CrashLine: highA, Ignition: highB, Armed: pins.ArmedByIgnition}
	crash := func(b *board) { wave(b.a, gpio.High, 50*ms, 20*time.Second) }
	onBoard(t, "a parked car calls unless told not to", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA, Ignition: highB})
		time.Sleep(time.Hour)
		crash(b)
		b.expect("ignition_off at start-up", "crash")
	})
	onBoard(t, "holds after ignition-off", func(_ *testing.T, b *board) {
		b.b.Drive(gpio.High)
		b.open(armed)
		wave(b.b, gpio.Low, 4900*ms)
		crash(b)
		b.expect("ignition_on at start-up", "ignition_off", "crash")
		wave(b.b, gpio.High, time.Second, 5100*ms)
		crash(b)
		wave(b.b, gpio.High, time.Second)
		b.expect("ignition_on", "ignition_off", "ignition_on")
		crash(b)
		b.expect("crash")
	})
	onBoard(t, "a crash that cut the ignition and the power counts", func(_ *testing.T, b *board) {
		b.a.Drive(gpio.High)
		b.b.SetStalled(true)
		b.open(armed)
		b.b.SetStalled(false)
		time.Sleep(100 * ms)
		b.expect("ignition_off at start-up", "crash at start-up")
	})
	onBoard(t, "a wire that floats while parked is neither crash nor fault", func(_ *testing.T, b *board) {
		b.open(armed)
		wave(b.a, gpio.Low, time.Minute, time.Hour)
		wave(b.b, gpio.High, 2*time.Second)
		wave(b.a, gpio.Low, time.Minute)
		b.expect("ignition_off at start-up", "ignition_on")
	})
	onBoard(t, "a faulty ignition pin arms", func(_ *testing.T, b *board) {
		b.open(armed)
		time.Sleep(time.Minute)
		b.b.SetBroken(true)
		crash(b) // before the fault has been noticed
		b.expect("ignition_off at start-up", "fault", "crash")
		crash(b)
		b.expect("crash")
	})
	onBoard(t, "late news of the ignition loses no crash", func(_ *testing.T, b *board) {
		b.open(armed)
		b.b.SetStalled(true)
		wave(b.b, gpio.Low, time.Minute, time.Second)
		crash(b)
		b.b.SetStalled(false)
		b.expect("ignition_off at start-up", "ignition_on", "crash")
	})
	onBoard(t, "by a vehicle bus", func(_ *testing.T, b *board) {
		b.open(pins.Config{CrashLine: highA, Armed: pins.ArmedByIgnition})
		time.Sleep(time.Minute)
		crash(b)
		b.expect("crash")
		b.SetIgnition(false)
		time.Sleep(time.Minute)
		crash(b)
		b.expect()
	})
}
