package campaign

import "time"

// vehicleFaults are those of the receiver, the sound, the store and the power.
var vehicleFaults = faultGroup{
	calm: []string{"storage ok", "try power on"},
	draws: []func(*script){
		func(s *script) { s.during("gnss no-fix", "gnss fix") },
		func(s *script) { s.during("gnss "+s.pick("silent", "garbage"), "gnss nmea") },
		func(s *script) { s.during("sound "+s.pick("unplugged", "hung", "panicking"), "sound ok") },
		func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "storage "+s.pick("full", "read-only")) },
		func(s *script) { s.at(saveTime+s.upTo(30*time.Second), "try restart") },
		func(s *script) {
			cut := saveTime + s.upTo(30*time.Second)
			s.at(cut, "try power off")
			s.at(cut+s.upTo(stormTime-cut), "try power on "+s.pick("", "no-clock"))
		},
	},
}

// saveTime is when the incident is surely stored. A cut before that loses it.
const saveTime = triggerTime + 20*time.Millisecond
