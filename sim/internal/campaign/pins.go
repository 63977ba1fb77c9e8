package campaign

import (
	"fmt"
	"time"
)

const (
	// pinsMended leaves the unit time to take its pins back before the trigger.
	pinsMended = triggerTime - 5*time.Second
	// crashRead is when a crash has been signalled in full, and is yet to be stored.
	crashRead = triggerTime + 15*time.Millisecond
)

// pinFaults are those of the GPIO chip and the crash wire. Those that would
// leave any unit deaf end before the trigger.
var pinFaults = faultGroup{
	calm: []string{"pins ok"},
	draws: []func(*script){
		func(s *script) {
			mended := pinsMended - s.upTo(pinsMended)
			s.at(s.upTo(mended), "pins gone")
			s.at(mended, "pins ok")
		},
		func(s *script) {
			s.at(triggerTime-s.upTo(triggerTime), "pins stalled crash")
			s.at(crashRead, "pins ok crash")
		},
		func(s *script) {
			s.once("pins " + s.pick("gone", "busy") + " " + s.pick("status_lamp fault_lamp", "radio_mute", "ignition"))
		},
		falseCrashWire,
	},
}

// falseCrashWire is dead, or carries noise or a pattern of another make, whose pulses are
// too short for a level. A run has one at most: the pulses of two could join into a true one.
func falseCrashWire(s *script) {
	if !s.has("crash-wire ") {
		s.at(s.upTo(pinsMended), "crash-wire "+s.pick("inactive", "period=50ms duty=10", "period=8ms duty=75"))
		s.at(pinsMended, "crash-wire alive")
	}
}

// pinSetUp gives a third of the vehicles a PWM crash wire. Its crash pattern is
// quick enough to be read by crashRead.
func (s *script) pinSetUp() []string {
	if s.IntN(3) > 0 {
		return nil
	}
	key := func(name string, value int) string { return fmt.Sprintf("config pins.crash.%s = %d", name, value) }
	return []string{
		"config pins.crash.signal = pwm", "config pins.crash.crash_period = 4ms", key("crash_duty", 50), key("pulses", 1+s.IntN(3)),
		"config pins.crash.alive_period = " + s.pick("200ms", "500ms"), key("alive_duty", 20+s.IntN(60)),
	}
}
