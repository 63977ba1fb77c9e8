package campaign

import (
	"time"
)

// faultGroup is the faults of one part of the world.
type faultGroup struct {
	draws []func(*script)
	calm  []string // the steps that end them all
}

var faultGroups = []faultGroup{networkFaults, modemFaults, vehicleFaults, pinFaults}

// once has something happen near the trigger: a third of the time before it.
func (s *script) once(step string) time.Duration {
	at := triggerTime + s.upTo(30*time.Second)
	if s.IntN(3) == 0 {
		at = triggerTime - s.upTo(triggerTime)
	}
	s.at(at, step)
	return at
}

func (s *script) during(begin, end string) {
	at := s.once(begin)
	s.at(at+s.upTo(stormTime-at), end)
}
