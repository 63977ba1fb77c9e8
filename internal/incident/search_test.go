package incident

import (
	"cmp"
	"flag"
	"fmt"
	"hash/maphash"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/testenv"
)

// This file searches the two machines together: every order of the moves below, to a
// depth, in real durations. docs/states.md says how it complements ecallsm's own search.

var (
	depth = flag.Int("depth", 4, "the number of moves that the search makes from each start")
	walks = flag.Uint64("walks", 3000, "the number of random walks")
)

type move struct {
	name     string
	possible func(*car) bool // nil for always
	make     func(*car)
}

func (m *move) isPossible(c *car) bool { return m.possible == nil || m.possible(c) }

func isDialling(c *car) bool { return c.call != ecallsm.ID{} && !c.up }
func isUp(c *car) bool       { return c.up }
func wireRests(c *car) bool  { return !c.wire }

var moves = []move{
	{"the crash wire rises", wireRests, (*car).raiseWire},
	{"the crash wire falls", func(c *car) bool { return c.wire }, func(c *car) {
		c.wire = false
		c.step(CrashReleased{Wire})
	}},
	{"crash in front", nil, func(c *car) { c.crash(msd.ImpactFront) }},
	{"crash behind", nil, func(c *car) { c.crash(msd.ImpactRear) }},
	{"SOS", nil, func(c *car) { c.request(ecallsm.Manual, Data{}) }},
	{"cancel", func(c *car) bool { return c.cause.kind == ecallsm.Manual && isDialling(c) }, func(c *car) {
		if c.step(Call{ecallsm.Cancel{}}); !c.refused {
			c.cause, c.must, c.may, c.delivered = cmp.Or(c.displaced, c.cause), false, false, true
		}
	}},
	{"test call with made-up data", nil, func(c *car) {
		c.request(ecallsm.Test, Data{Crash: CrashData{Impact: msd.Some(msd.ImpactOther)}})
	}},
	{"five get in", nil, func(c *car) {
		c.occupants, c.cause.occupants, c.occupantsStale = msd.Some[uint8](5), msd.Some[uint8](5), false
		c.step(Update{Data{Occupants: c.occupants}})
	}},
	{"the ignition is switched", nil, (*car).switchIgnition},

	{"the PSAP answers", isDialling, func(c *car) {
		current := c.carried.at == c.cause.at && c.carried.kind == c.cause.kind
		c.up, c.reached, c.delivered = true, true, c.delivered || current
		c.step(Call{ecallsm.Answered{ID: c.call, MSDAcked: true}})
	}},
	{"the call fails", func(c *car) bool { return c.call != ecallsm.ID{} }, func(c *car) {
		id := c.call
		c.call, c.up, c.must = ecallsm.ID{}, false, c.must && !id.Incoming
		c.step(Call{ecallsm.CallEnded{ID: id}})
	}},
	{"the PSAP clears", isUp, func(c *car) {
		id, delivered := c.call, c.machine.Status().MSDDelivered
		c.call, c.up = ecallsm.ID{}, false
		c.must, c.may = c.must && !c.delivered, c.may && !delivered
		c.step(Call{ecallsm.CallEnded{ID: id, Cause: ecallsm.Cleared}})
	}},
	{"the PSAP asks for the MSD", isUp, func(c *car) {
		c.delivered, c.may = true, true
		c.step(Call{ecallsm.MSDRequested{ID: c.call, Via: ecallsm.ViaSIP}})
	}},
	{"somebody calls", func(c *car) bool { return !c.up }, func(c *car) { c.step(Call{ecallsm.Incoming{Domain: ecallsm.IMS}}) }},

	{"10 s pass", nil, func(c *car) { c.pass(10 * time.Second) }},
	{"2 h pass", nil, func(c *car) { c.pass(2 * time.Hour) }},
	{"a minute's drive into a tunnel", func(c *car) bool { return c.hasFix }, func(c *car) {
		c.pass(time.Second)
		c.elapsed += time.Second
		c.fix(tunnelPace)
		c.hasFix, c.north = false, c.north+60*tunnelPace
		c.pass(time.Minute)
	}},
	{"the fix returns", func(c *car) bool { return !c.hasFix }, func(c *car) {
		c.hasFix = true
		c.step(Tick{})
	}},

	{"restart", nil, (*car).boot},
	{"power dip", nil, func(c *car) {
		c.cutPower(time.Second)
		c.boot()
	}},
	{"a cut loses the last write", func(c *car) bool { return c.disk != c.diskBefore }, func(c *car) {
		// A crash on a wire that is still active must not be lost with it.
		unsaved := c.wire && c.diskBefore.Vehicle.Latched == 0
		c.cutPower(time.Second)
		if unsaved { // the wire is a sign of this boot, which another may repeat
			c.cause = cause{kind: ecallsm.Automatic, at: c.elapsed, signalled: c.elapsed, thisBoot: true}
		}
		c.disk, c.must, c.may, c.parked = c.diskBefore, unsaved, true, false
		c.cause.placed, c.cause.blurred = false, true
		c.boot()
	}},
	{"a crash resets the unit", wireRests, func(c *car) {
		c.cutPower(10 * time.Minute)
		c.wire, c.track, c.occupants = true, gnss.Track{}, msd.Optional[uint8]{}
		c.happen(ecallsm.Automatic, msd.Optional[msd.Impact]{})
		c.boot()
	}},
	{"three days off, and then the ignition on", nil, func(c *car) {
		c.cause.switchedOn = !c.ignition
		c.cutPower(3 * day)
		c.ignition = true
		c.boot()
	}},
}

func (c *car) take(m *move) {
	disk := c.disk
	c.sent, c.attempt, c.answered, c.refused, c.triggered = msd.Optional[msd.Message]{}, false, false, false, false
	m.make(c)
	c.diskBefore, c.cause.outlived = disk, c.cause.outlived || c.up && c.knowablyOld()
	known := c.track.Position(0).Location.Known()
	c.parked = c.parked && (!c.ignition || !c.hasFix) || !c.ignition && known
}

// property returns how a rule is broken after a move, or nothing.
type property struct {
	name  string
	check func(*car) string
}

var (
	calls = property{"no cause without an eCall", func(c *car) string {
		if c.must && c.machine.Status().Phase.AtRest() && !c.machine.boot.waiting {
			return "the unit is at rest"
		}
		if c.must && c.machine.boot.waiting && !c.disk.Incident.SwitchedOn {
			return "the unit waits, though nobody has switched it on"
		}
		return ""
	}}
	// After days with no clock and no change of the ignition, the unit cannot tell, and calls.
	keepsQuiet = property{"no eCall without a cause, and no answer", func(c *car) string {
		switch {
		case c.attempt && !c.may:
			return "it has called with nothing to report"
		case c.knowablyOld() && (c.sent.Present || (c.attempt || c.answered) && !c.cause.outlived):
			return "it has revived an incident of days ago"
		}
		return ""
	}}
	tellsOfTheCause = property{"an MSD has its own trigger's kind, time and data", func(c *car) string {
		m, truth := c.sent.Value, c.cause
		crash, _ := m.Additional.EuroNCAP()
		switch {
		case !c.sent.Present || c.cause.blurred:
		case m.Automatic != (truth.kind == ecallsm.Automatic) || m.Test != (truth.kind == ecallsm.Test):
			return "the kind is wrong"
		case (m.Timestamp != 0 || truth.datable) && m.Timestamp != msd.Timestamp(epoch.Add(truth.at)):
			return "the timestamp is not the trigger's"
		case m.Additional.Present() != truth.impact.Present || crash.Impact != truth.impact.Value:
			return "the crash data is not the trigger's"
		case m.Occupants != truth.occupants:
			return "the occupants are not those of this journey"
		}
		return ""
	}}
	locates = property{"a position is true or untrusted, and sent if there is one", func(c *car) string {
		switch l := c.sent.Value.Location; {
		case !c.sent.Present:
		case l.Trusted && c.offBy(l) > trustedRadius:
			return fmt.Sprintf("it is trusted, and %.0f m off", c.offBy(l))
		case !l.Known() && c.cause.placed:
			return "there is none"
		case c.hasFix && !l.Trusted:
			return "a good fix is not used"
		}
		return ""
	}}
	forgets = property{"no position is stored but an incident's, or that at ignition-off", func(c *car) string {
		switch {
		case c.disk.Vehicle.Parked.Known() && c.ignition && c.hasFix:
			return "the parked position has outlived a fix"
		case c.disk.Incident != (Record{}) && c.cause.old && !c.cause.blurred && c.dated && c.cause.datable:
			return "an incident of days ago is still stored"
		}
		return ""
	}}
	properties = []property{calls, keepsQuiet, tellsOfTheCause, locates, forgets}
)

// starts put the search's depth where the incidents are.
var starts = [][]string{
	{},
	{"the crash wire rises", "the PSAP answers", "the PSAP clears", "10 s pass"},
	{"five get in", "a minute's drive into a tunnel", "the ignition is switched", "power dip"},
}

type visit struct {
	car  car
	path []*move
}

// breaks says which property does not hold, and the way there, or nothing.
func (v *visit) breaks(properties []property) string {
	for _, p := range properties {
		if why := p.check(&v.car); why != "" {
			var steps []string
			for _, m := range v.path {
				steps = append(steps, m.name)
			}
			return fmt.Sprintf("%q is broken: %s, after: %s", p.name, why, strings.Join(steps, "; "))
		}
	}
	return ""
}

func play(bug int, names ...string) visit {
	v := visit{car: *newCar()}
	v.car.bug = bug
	for _, name := range names {
		m := &moves[slices.IndexFunc(moves, func(m move) bool { return m.name == name })]
		v.car.take(m)
		v.path = append(v.path, m)
	}
	return v
}

// search is depth first, and passes over a state that it has seen with as many moves to go.
type search struct {
	properties  []property
	seed        maphash.Seed
	seen        map[uint64]int
	transitions int
}

// from returns a way to break a property, or nothing.
func (s *search) from(v *visit, depth int) string {
	for i := range moves {
		m := &moves[i]
		if !m.isPossible(&v.car) {
			continue
		}
		next := visit{v.car, append(v.path, m)}
		next.car.take(m)
		s.transitions++
		if broken := next.breaks(s.properties); broken != "" {
			return broken
		}
		if depth == 1 {
			continue
		}
		if key := maphash.Comparable(s.seed, next.car); s.seen[key] < depth {
			s.seen[key] = depth
			if broken := s.from(&next, depth-1); broken != "" {
				return broken
			}
		}
	}
	return ""
}

// explore goes deeper by one move at a time, so that the way it returns is a short one.
func explore(bug, depth int, properties ...property) (broken string, transitions int) {
	for limit := 1; limit <= depth; limit++ {
		s := search{properties: properties, seed: maphash.MakeSeed(), seen: map[uint64]int{}}
		for _, start := range starts {
			v := play(bug, start...)
			if broken = s.from(&v, limit); broken != "" {
				return broken, s.transitions
			}
		}
		transitions = s.transitions
	}
	return "", transitions
}

func TestEveryOrderOfEventsIsSafe(t *testing.T) {
	testenv.SkipIfSlowed(t)
	broken, transitions := explore(0, *depth, properties...)
	assert.Empty(t, broken)
	t.Logf("%d transitions", transitions)
}

// Random walks reach far beyond the search's depth.
func TestLongRunsOfEventsAreSafe(t *testing.T) {
	testenv.SkipIfSlowed(t)
	const length = 30
	for seed := range *walks {
		dice, v := rand.New(rand.NewPCG(seed, 0)), play(0)
		for len(v.path) < length {
			if m := &moves[dice.IntN(len(moves))]; m.isPossible(&v.car) {
				v.car.take(m)
				v.path = append(v.path, m)
				require.Empty(t, v.breaks(properties))
			}
		}
	}
}
