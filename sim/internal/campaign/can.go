package campaign

import (
	"fmt"
	"time"
)

// busSettled is when a fault of the bus before the trigger has ended. It leaves an
// adapter that has lost its set-up the time to get it again.
const busSettled = 4 * time.Second

// bus puts one unit in eight on a CAN bus, with some of its faults and false alarms.
// It returns the step that describes the bus and the trigger, or "" for both.
func (s *script) bus() (setUp, trigger string) {
	if s.IntN(8) != 0 {
		return "", ""
	}
	s.at(time.Second, fmt.Sprint("can occupants=", s.IntN(6)))
	for range s.IntN(4) {
		s.once("can " + s.pick("stray", "actuator-test"))
	}
	for range s.IntN(3) {
		fault := "can " + s.pick("down", "bus-off", "adapter-resets", "airbag=frozen", "airbag=invalid", "airbag=silent")
		from, until := time.Duration(0), busSettled
		if s.IntN(2) == 0 {
			from, until = triggerTime+time.Millisecond, stormTime
		}
		at := from + s.upTo(until-from)
		s.at(at, fault)
		s.at(at+s.upTo(until-at), "can up airbag=ok")
	}

	crash := fmt.Sprintf("can crash %s delta-v-x=%d delta-v-y=%d %s", s.pick("1ms", "1s", "1h"), s.IntN(200)-100, s.IntN(200)-100, s.pick("", "rollover"))
	if trigger = s.pick(crash, crash, "crash", "trigger manual"); trigger == crash && s.IntN(2) == 0 {
		s.at(triggerTime+time.Millisecond+s.upTo(time.Second), "crash") // the wire tells of it too
	}
	return s.pick("can bus", "can bus slcan"), trigger
}
