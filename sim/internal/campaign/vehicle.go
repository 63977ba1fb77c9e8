package campaign

import (
	"fmt"
	"slices"
	"time"
)

// vehicleFaults are those of the receiver, the clock, the sound, the store and the power.
var vehicleFaults = faultGroup{
	calm: []string{"storage ok", "try power on", "gnss fix nmea hdop=0.9 off-by=0", "sound ok"},
	draws: []func(*script){
		func(s *script) { s.during("gnss no-fix", "gnss fix") },
		func(s *script) { s.at(s.upTo(triggerTime), "gnss no-fix") }, // a long tunnel, or no fix yet
		func(s *script) { s.during("gnss "+s.pick("silent", "garbage"), "gnss nmea") },
		func(s *script) { s.during(fmt.Sprint("gnss hdop=50 off-by=", s.IntN(300)), "gnss hdop=0.9 off-by=0") },
		func(s *script) {
			at := triggerTime - 3*time.Second + s.upTo(10*time.Second)
			s.at(at, wildFix+s.pick("3000", "-40000", "222000"))
			s.at(at+s.upTo(3*time.Second), "gnss off-by=0")
		},
		func(s *script) { s.once("clock " + s.pick("-5h", "+5h", "+26280h", "-10m")) },
		func(s *script) { s.during("sound "+s.pick("unplugged", "hung", "panicking"), "sound ok") },
		func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "storage "+s.pick("full", "read-only")) },
		func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "try restart") },
		func(s *script) {
			cut := saveTime + s.upTo(30*time.Second)
			s.at(cut, "try power off")
			s.at(cut+s.upTo(stormTime-cut), "try power on "+s.pick("", "no-clock"))
		},
		func(s *script) { s.once("try psap call-back " + s.pick("", "unmarked", "cs")) },
	},
}

const (
	// saveTime is when a crash on a wire is surely stored. A cut before that loses it.
	saveTime = triggerTime + 20*time.Millisecond

	wildFix       = "gnss hdop=0.9 off-by="
	secondTrigger = "try trigger "
)

// secondTrigger comes over the control socket, which answers only once it is stored.
func (s *script) secondTrigger() {
	at := triggerTime + time.Second + s.upTo(30*time.Second)
	if s.IntN(3) == 0 {
		s.at(at, secondTrigger+"manual")
		return
	}
	s.at(at, "park")
	s.at(at, secondTrigger+"automatic impact=rear delta-v-x=80")
}

// dropUnknowable takes out the faults that no unit could cope with beside another: a wild
// fix that may be its first, and a store that cannot keep a second trigger.
func (s *script) dropUnknowable() {
	if s.has("gnss no-fix", "gnss silent", "gnss garbage", "gnss hdop=50", "try restart", "try power off", "modem ") {
		s.timed = slices.DeleteFunc(s.timed, func(step timedStep) bool { return begins(wildFix)(step) && step.text != wildFix+"0" })
	}
	if s.has(secondTrigger) {
		s.timed = slices.DeleteFunc(s.timed, begins("storage "))
	}
}
