package ecallsm

import (
	"fmt"
	"slices"
)

// This file checks, on the finished graph, that the MSD arrives and the occupants speak,
// from every state, once the network works. The user does nothing and no late answer helps.

const msdArrives = "once the network works, the MSD arrives and the occupants speak"

// The ways in which a network can work: the domain that stays broken, if any.
var brokenDomains = [...]Domain{"", IMS, CS}

// course says where each of those networks takes a state.
type course struct {
	arrived bool
	due     [len(brokenDomains)]bool // the MSD must arrive from here
	next    [len(brokenDomains)]int32
	by      [len(brokenDomains)]uint8
}

func newCourse(s *state) course {
	c := course{arrived: s.arrived && s.leg.stage == up && s.leg.sound == SoundFlowing && !s.muted}
	m := &s.machine
	for i, broken := range brokenDomains {
		c.next[i] = -1
		c.due[i] = s.open
		if broken != "" { // there must be time for another attempt, and a domain for it
			open := broken.other()
			known := open == CS || m.coverage.PS != Unavailable && m.coverage.EMS
			c.due[i] = s.open && m.timers[tRetry] != 0 && m.cfg.has(open) && known
		}
	}
	return c
}

func (c *course) follow(working [len(brokenDomains)]Event, e Event, move uint8, to int32) {
	for i := range working {
		if e == working[i] {
			c.next[i], c.by[i] = to, move
		}
	}
}

func workingMoves(s *state) (events [len(brokenDomains)]Event) {
	for i, broken := range brokenDomains {
		events[i] = workingMove(s, broken)
	}
	return events
}

// workingMove is what a working network and PSAP do next. An incoming call is
// taken to be from somebody who has no use for an MSD.
func workingMove(s *state, broken Domain) Event {
	switch l := s.leg; {
	case l.stage == noCall:
		for _, t := range []timer{t1, tJoin, tGap} {
			if s.machine.timers[t] != 0 {
				return expiry{t}
			}
		}
		return nil
	case l.id.Domain == broken && (l.stage != up || !s.arrived):
		return fail(l.id)
	case l.stage == wantsBearer:
		return bearerUp(l.id)
	case l.stage == wantsRegistration:
		return registered(l.id)
	case carriesMSD(l):
		return answerWithAck(l.id)
	case unanswered(l):
		return answer(l.id)
	case l.sound != SoundFlowing:
		return soundFlows(l.id)
	case l.inband != none:
		return appAck(l.id)
	case l.offered && (l.eCall || s.arrived):
		return askInband(l.id)
	default:
		return clearNormally(l.id)
	}
}

// checkArrival returns the state nearest the start from which the MSD does not
// arrive, and what a working network does from there.
func (x *exploration) checkArrival() *counterexample {
	var visited []int32
	for from := range int32(len(x.nodes)) {
		for i, broken := range brokenDomains {
			if !x.nodes[from].due[i] {
				continue
			}
			n := from
			for visited = visited[:0]; !x.nodes[n].arrived && x.nodes[n].next[i] >= 0 && !slices.Contains(visited, n); {
				visited, n = append(visited, n), x.nodes[n].next[i]
			}
			if x.nodes[n].arrived {
				continue
			}
			path := x.pathTo(from)
			why := fmt.Sprintf("it stops or goes in circles after move %d (broken domain: %q)", len(path), broken)
			for _, n := range visited {
				path = append(path, x.nodes[n].by[i])
			}
			return &counterexample{msdArrives, why, x.replay(path)}
		}
	}
	return nil
}
