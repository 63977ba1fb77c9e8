package ecallsm

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"time"
)

// This file is the explorer: a breadth-first search of the real machine.
// docs/states.md says what it abstracts and why that is safe.

// bounds limits one exploration.
type bounds struct {
	name      string
	config    Config
	topics    topic
	networks  []network // the first is in force at the start
	eCallOnly bool
}

func (b bounds) coverage(n network) Coverage {
	n.coverage.ECallOnly = b.eCallOnly
	return n.coverage
}

// stepper is Machine.Step, or a version of it with a planted bug.
type stepper func(m *Machine, now time.Duration, e Event) []Action

type state struct {
	machine Machine
	world
}

// transition is one move, as the properties see it.
type transition struct {
	from, to state
	event    Event
	actions  []Action
}

// Between moves the time is zero and every running timer has a while to go. A
// move takes an instant, in which any one of them may be made to expire.
const (
	instant = time.Nanosecond
	aWhile  = time.Hour
)

// take makes the move e from t.from, and fills in the rest of t.
func (t *transition) take(e Event, step stepper) {
	t.to, t.event = t.from, e
	m, w := &t.to.machine, &t.to.world
	switch e := e.(type) {
	case expiry:
		w.expire(e.timer)
		m.timers[e.timer] = instant
		t.actions = step(m, instant, Tick{})
	case powerCut:
		w.losePower(m.job.kind.isTriggered())
		*m = *New(m.cfg)
		t.actions = step(m, instant, t.from.machine.coverage)
		if w.stored.Kind != "" {
			resume := Resume{Record: w.stored, Elapsed: longPowerCut, ElapsedKnown: e.long}
			t.actions = append(t.actions, step(m, instant, resume)...)
			w.undated = !e.long
		}
		w.open = w.open || m.job.kind.isECall() // a call-back that was cut off is made again
	case Aged:
		m.timers[tRetention] += aWhile // so that an hour ends every timer but this
		t.actions = step(m, instant, e)
		w.undated = false
		if t.from.machine.inherited[t9] {
			defer w.expire(t9)
		}
	default:
		w.hear(e)
		t.actions = step(m, instant, e)
	}
	for _, a := range t.actions {
		w.obey(a, e)
	}
	if t.outlived() {
		w.open = false
	}
	w.conclude()
}

// outlived reports whether the move took the incident past its retention.
func (t *transition) outlived() bool {
	return t.event == expiry{tRetention} || t.event == powerCut{long: true} || t.event == Aged{longPowerCut}
}

// abstract makes equal the states that differ in nothing that can sway a later
// decision, except the time left on each timer.
func (s *state) abstract(b *bounds) {
	m := &s.machine
	for t := range m.timers {
		blur(&m.timers[t])
	}
	for _, left := range []*time.Duration{&s.stored.RetryLeft, &s.stored.T9Left, &s.stored.T10Left, &s.stored.RetentionLeft} {
		blur(left)
	}
	m.incident.messageID, s.stored.MessageID, s.built = 0, 0, none
	m.job.attempts = min(m.job.attempts, 1)
	m.job.drops = min(m.job.drops, 1)
	m.displaced.messageID, m.displaced.preCrash, m.displaced.reached = 0, 0, false
	m.displaced.inherited = timerSet{} // the joint search ages an incident that has come back
	blur(&m.displaced.standby)
	blur(&m.displaced.retention)
	m.job.redirects = min(m.job.redirects, m.cfg.MaxRedirects)
	if m.job.failures > blindCSEvery {
		m.job.failures -= blindCSEvery
	}
	if !b.blindCS() {
		m.job.failures = min(m.job.failures, 1)
	}
	if s.leg.stage == up { // how it was set up no longer matters
		m.call.registered, m.call.repeat, m.call.blind = false, false, false
	}
	if b.topics&callBacks == 0 {
		m.job.placed, s.placed, s.survivor = false, false, false
		m.displaced, s.earlier, s.crashed, s.told, s.stored.Displaces = displaced{}, false, false, false, false
	}
	if b.topics&otherCalls == 0 {
		m.job.extended = false // it only puts off the end, which the other timers reach too
	}
	if b.topics&powerCuts == 0 {
		s.stored = Record{Kind: s.stored.Kind, Delivered: s.stored.Delivered}
	}
	m.job.resumed = m.job.resumed && s.survivor // otherwise only Status shows it
	if b.topics&lateAnswers == 0 {
		s.late, m.job.anonymous = leg{}, false
	}
	if b.topics&lateClock == 0 {
		m.inherited, s.undated = timerSet{}, false
	}
	s.renumber()
}

// blindCS reports whether the unit can have CS and know of no cell for it: only
// then does the exact number of failures matter.
func (b *bounds) blindCS() bool {
	return b.config.Only == "" && slices.ContainsFunc(b.networks, func(n network) bool { return n.coverage.CS == Unavailable })
}

func blur(left *time.Duration) {
	if *left != 0 {
		*left = aWhile
	}
}

// renumber gives the two IDs that can still appear the serials 1 and 2, and
// keeps their order to every serial that the machine remembers.
func (s *state) renumber() {
	m, current, late := &s.machine, s.machine.call.id.Serial, s.late.id.Serial
	for _, serial := range []*uint32{
		&m.serial, &m.closed, &m.incident.preCrash, &m.call.id.Serial, &s.leg.id.Serial, &s.late.id.Serial,
	} {
		var rank uint32
		for _, live := range [...]uint32{current, late} {
			if live != 0 && live <= *serial {
				rank++
			}
		}
		*serial = rank
	}
}

// node is what is kept of a state once it has been expanded.
type node struct {
	parent int32
	move   uint8 // from the parent
	course       // for the reachability check
}

// edge is a change of phase, for the diagrams.
type edge struct {
	from, to Phase
	label    string
}

type exploration struct {
	bounds
	step        stepper
	moves       []move
	nodes       []node
	edges       map[edge]bool
	transitions int
}

// counterexample is a shortest way to break a property.
type counterexample struct {
	property, why string
	trace         []string
}

func (c *counterexample) String() string {
	return fmt.Sprintf("%q is broken: %s\n%s", c.property, c.why, strings.Join(c.trace, "\n"))
}

func (x *exploration) start() state {
	t := transition{from: state{machine: *New(x.config)}}
	t.take(x.coverage(x.networks[0]), x.step)
	return t.to
}

// explore visits every state that can be reached within b, and stops at the
// first transition that breaks one of the properties.
func explore(b bounds, step stepper, properties []property) (*exploration, *counterexample) {
	x := &exploration{bounds: b, step: step, moves: b.moves(), nodes: []node{{}}, edges: map[edge]bool{}}
	seed := maphash.MakeSeed()
	level := []state{x.start()}
	seen := map[uint64]int32{maphash.Comparable(seed, level[0]): 0}
	var t transition
	for from := int32(0); len(level) > 0; {
		var nextLevel []state
		for _, t.from = range level {
			x.nodes[from].course = newCourse(&t.from)
			working := workingMoves(&t.from)
			for i, m := range x.moves {
				e := m.event(&t.from)
				if e == nil {
					continue
				}
				t.take(e, step)
				x.transitions++
				for _, p := range properties {
					if why := p.check(&t); why != "" {
						return x, &counterexample{p.name, why, x.replay(append(x.pathTo(from), uint8(i)))}
					}
				}
				if before, after := t.from.machine.phase, t.to.machine.phase; before != after && m.label != "" {
					x.edges[edge{before, after, m.label}] = true
				}
				t.to.abstract(&b)
				key := maphash.Comparable(seed, t.to)
				to, ok := seen[key]
				if !ok {
					to = int32(len(x.nodes))
					seen[key] = to
					x.nodes = append(x.nodes, node{parent: from, move: uint8(i)})
					nextLevel = append(nextLevel, t.to)
				}
				x.nodes[from].follow(working, e, uint8(i), to)
			}
			from++
		}
		level = nextLevel
	}
	return x, nil
}

func (x *exploration) pathTo(n int32) (path []uint8) {
	for ; n != 0; n = x.nodes[n].parent {
		path = append(path, x.nodes[n].move)
	}
	slices.Reverse(path)
	return path
}

// replay describes a path, a move to a line.
func (x *exploration) replay(path []uint8) (trace []string) {
	t := transition{to: x.start()}
	for _, i := range path {
		t.from = t.to
		t.take(x.moves[i].event(&t.from), x.step)
		trace = append(trace, fmt.Sprintf("  %-26s → %-14s %s", x.moves[i].name, t.to.machine.phase, brief(t.actions)))
		t.to.abstract(&x.bounds)
	}
	return trace
}

// brief names each action, and each report by its topic and reason.
func brief(actions []Action) string {
	var names []string
	for _, a := range actions {
		name := strings.TrimPrefix(fmt.Sprintf("%T", a), "ecallsm.")
		switch a := a.(type) {
		case Report:
			name = strings.TrimSuffix(string(a.Topic)+":"+string(a.Reason), ":")
		case Mute:
			if !a.On {
				name = "Unmute"
			}
		}
		names = append(names, name)
	}
	return strings.Join(names, " ")
}
