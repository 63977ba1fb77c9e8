package ecallsm

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

// bug spoils one step of the real machine: s holds its state and its actions
// just after e, and before is the state that it had.
type bug func(before *Machine, e Event, s *step)

func (spoil bug) step(m *Machine, now time.Duration, e Event) []Action {
	before := *m
	s := step{Machine: m, now: now, actions: m.Step(now, e)}
	spoil(&before, e, &s)
	return s.actions
}

func without[A Action](actions []Action) []Action {
	return slices.DeleteFunc(actions, func(a Action) bool { _, ok := a.(A); return ok })
}

func failedWith(s *step, why Reason) bool {
	r, _ := reported(s.actions, TopicMSDFailed)
	return r.Reason == why
}

func noRedialOnceDelivered(cause Reason) bug {
	return func(_ *Machine, _ Event, s *step) {
		if r, _ := reported(s.actions, TopicDropped); r.Reason == cause && s.incident.delivered {
			s.endCall(cause)
		}
	}
}

var plantedBugs = []struct {
	name     string
	property property
	topics   topic
	shortest int // moves in the shortest counterexample
	bug      bug
}{
	{"a crash is refused during an ordinary call", neverDropped, otherCalls, 2, func(before *Machine, e Event, s *step) {
		if before.job.kind == Ordinary && e == (Trigger{Automatic}) {
			*s.Machine, s.actions = *before, []Action{ErrBusy}
		}
	}},
	{"it gives up after two failures", neverDropped, 0, 3, func(_ *Machine, _ Event, s *step) {
		if s.phase == Waiting {
			s.giveUp()
		}
	}},
	{"a drop is not redialled", neverDropped, 0, 4, func(_ *Machine, _ Event, s *step) {
		if _, dropped := reported(s.actions, TopicDropped); dropped {
			s.endCall(Failed)
		}
	}},
	{"the record is never saved", neverDropped, powerCuts, 2, func(_ *Machine, _ Event, s *step) {
		s.actions = without[SaveRecord](s.actions)
	}},
	{"a second crash is refused", neverDropped, 0, 2, func(before *Machine, e Event, s *step) {
		if before.job.kind == Automatic && e == (Trigger{Automatic}) {
			*s.Machine, s.actions = *before, []Action{ErrBusy}
		}
	}},
	{"a crash is given up with its period", neverDropped, 0, 3, func(_ *Machine, _ Event, s *step) {
		if s.job.kind == Automatic && !s.running(tRetry) && s.job.failures > 0 {
			s.dropCall()
			s.giveUp()
		}
	}},
	{"a call that the unit lost is left to a call-back", getsVoice, 0, 5, noRedialOnceDelivered(Lost)},
	{"an anonymous call is left to a call-back", getsVoice, 0, 5, noRedialOnceDelivered(Failed)},
	{"an acknowledged call is not made again after a power cut", getsVoice, powerCuts, 5, func(_ *Machine, e Event, s *step) {
		if r, ok := e.(Resume); ok && r.Record.Delivered && !s.phase.AtRest() {
			s.endCall(Failed)
		}
	}},
	{"silence is not noticed", getsVoice, silence, 4, func(before *Machine, e Event, s *step) {
		if is[Sound](e) {
			*s.Machine, s.actions = *before, nil
		}
	}},
	{"the displaced incident is forgotten", keepsCrash, callBacks, 6, func(_ *Machine, _ Event, s *step) { s.displaced = displaced{} }},
	{"a caller may stay for ever", yieldsToCrash, callBacks, 4, func(_ *Machine, _ Event, s *step) { s.stop(tCaller) }},
	{"a call-back between attempts is rejected", answersInT9, callBacks, 4, func(before *Machine, e Event, s *step) {
		if is[Incoming](e) && before.phase == Waiting {
			*s.Machine, s.actions = *before, []Action{Reject{}}
		}
	}},
	{"an SOS drops a marked call-back", neverHangsUp, callBacks, 4, func(_ *Machine, _ Event, s *step) {
		s.call.psap = s.call.psap && !s.call.id.Incoming
	}},
	{"ringing has no timer", alwaysTimed, 0, 3, func(_ *Machine, _ Event, s *step) { s.stop(tAlerting) }},
	{"T2 is not started", alwaysTimed, 0, 3, func(_ *Machine, _ Event, s *step) { s.stop(t2) }},
	{"T5 ends the call", neverHangsUp, 0, 4, func(_ *Machine, _ Event, s *step) {
		if failedWith(s, NoRequest) {
			s.endCall(NoRequest)
		}
	}},
	{"the user can hang up an eCall", neverHangsUp, 0, 4, func(_ *Machine, _ Event, s *step) {
		if slices.Contains(s.actions, Action(ErrPSAPEnds)) {
			s.endCall(HungUp)
		}
	}},
	{"a late answer is released", neverHangsUp, lateAnswers, 5, func(before *Machine, e Event, s *step) {
		if a, ok := e.(Answered); ok && a.ID != before.call.id {
			*s.Machine, s.actions = *before, []Action{Release{a.ID}}
		}
	}},
	{"T7 does not unmute", neverLeftMuted, 0, 5, func(_ *Machine, _ Event, s *step) {
		if failedWith(s, NoLinkAck) {
			s.actions = without[Mute](s.actions)
		}
	}},
	{"T9 starts again when it expires", answersInT9, callBacks, 5, func(_ *Machine, _ Event, s *step) {
		if _, over := reported(s.actions, TopicStandbyOver); over && s.phase == Idle {
			s.start(t9, s.cfg.T9)
			s.rest()
		}
	}},
	{"call-backs on CS are rejected", answersInT9, callBacks, 3, func(before *Machine, e Event, s *step) {
		if e == (Incoming{Domain: CS}) {
			*s.Machine, s.actions = *before, []Action{Reject{CS}}
		}
	}},
	{"the LL-ACK counts as delivery", honestDelivery, 0, 5, func(_ *Machine, e Event, s *step) {
		s.incident.delivered = s.incident.delivered || is[LinkAck](e)
	}},
	{"a cancelled call is left ringing", oneCall, 0, 2, func(_ *Machine, e Event, s *step) {
		if is[Cancel](e) {
			s.actions = without[Abandon](s.actions)
		}
	}},
	{"the record is not erased", forgets, 0, 2, func(_ *Machine, _ Event, s *step) {
		s.actions = without[EraseIncident](s.actions)
	}},
}

func TestEachPropertyCatchesAPlantedBug(t *testing.T) {
	testenv.SkipIfSlowed(t)
	caught := map[string]bool{}
	for _, planted := range plantedBugs {
		t.Run(planted.name, func(t *testing.T) {
			b := bounds{topics: eCalls | planted.topics, networks: []network{onBoth}}
			_, broken := explore(b, planted.bug.step, []property{planted.property})
			require.NotNil(t, broken)
			t.Log(broken)
			require.Len(t, broken.trace, planted.shortest)
		})
		caught[planted.property.name] = true
	}
	require.Len(t, caught, len(properties), "a property has no planted bug")
}

func TestArrivalCatchesAPlantedBug(t *testing.T) {
	testenv.SkipIfSlowed(t)
	for name, planted := range map[string]bug{
		"it never changes domain": func(_ *Machine, _ Event, s *step) { s.job.previous = "" },
		"it never unmutes": func(_ *Machine, _ Event, s *step) {
			s.actions = slices.DeleteFunc(s.actions, func(a Action) bool { return a == Mute{} })
		},
		"a crash is sent in-band as a manual eCall": func(_ *Machine, e Event, s *step) {
			for i, a := range s.actions {
				if _, builds := a.(BuildMSD); builds && is[MSDRequested](e) {
					s.actions[i] = BuildMSD{Kind: Manual}
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			x, _ := explore(bounds{topics: eCalls, networks: []network{onBoth}}, planted.step, nil)
			broken := x.checkArrival()
			require.NotNil(t, broken)
			t.Log(broken)
		})
	}
}
