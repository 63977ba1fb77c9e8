package runner

import (
	"fmt"
	"slices"
	"testing/synctest"
	"time"

	"github.com/ecall/ecall/sim/internal/timeline"
)

// script is how far the steps have come.
type script struct {
	step     step // the one under way
	position position
	waited   time.Duration   // when the latest "wait" ended
	matched  *timeline.Entry // by the latest "expect"
	marks    map[string]time.Duration
	agenda   []appointment // by time, then in the order of their making
	bans     []ban
}

// position is the point in the timeline after which an expectation looks. Entries of
// different kinds at the same instant come from different goroutines, in any order,
// so only those of one kind are ordered by their place.
type position struct {
	at    time.Duration
	floor int // the length of the timeline at the latest action
	next  map[timeline.Kind]int
}

func (p *position) first(kind timeline.Kind) int { return max(p.floor, p.next[kind]) }

func (p *position) pass(index int, entry *timeline.Entry) {
	if p.next == nil {
		p.next = map[timeline.Kind]int{}
	}
	p.at, p.next[entry.Kind] = entry.At, index+1
}

type appointment struct {
	due    time.Duration
	run    func()
	isStep bool // of the file, and not the end of a pulse
}

// ban is a "never".
type ban struct {
	line    int
	from    int // the length of the timeline when it was set
	pattern *pattern
}

// schedule has the script run something later, whatever step it is then waiting in.
func (w *world) schedule(a appointment) {
	i := len(w.agenda)
	for i > 0 && w.agenda[i-1].due > a.due {
		i--
	}
	w.agenda = slices.Insert(w.agenda, i, a)
}

func (w *world) sleepUntil(deadline time.Duration) { w.await(deadline, nil) }

// await keeps appointments until done holds, the run has failed, or all that happens
// at the deadline has happened. done may be nil.
func (w *world) await(deadline time.Duration, done func() bool) {
	changed := w.changed
	if done == nil {
		changed, done = nil, func() bool { return false }
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		synctest.Wait()
		if len(w.agenda) > 0 && w.agenda[0].due <= w.now() {
			next := w.agenda[0]
			w.agenda = w.agenda[1:]
			next.run()
			continue
		}
		if done() || w.failed() || w.now() >= deadline {
			return
		}
		wake := deadline
		if len(w.agenda) > 0 {
			wake = min(wake, w.agenda[0].due)
		}
		timer.Reset(wake - w.now())
		select {
		case <-timer.C:
		case <-changed:
		}
	}
}

// find waits for the first match that is after the position and no earlier than from.
// It returns its index, or -1.
func (w *world) find(p *pattern, from, deadline time.Duration) int {
	found, next := -1, w.position.first(p.kind)
	w.await(deadline, func() bool {
		for entries := w.entries(); found < 0 && next < len(entries); next++ {
			if entries[next].At >= max(from, w.position.at) && p.matches(&entries[next]) {
				found = next
			}
		}
		return found >= 0
	})
	return found
}

// nearMiss says what came instead of a pattern.
func (w *world) nearMiss(p *pattern) string {
	entries, seen := w.entries(), ""
	for i := w.position.first(p.kind); i < len(entries); i++ {
		switch entry := &entries[i]; {
		case entry.Kind != p.kind:
		case p.matches(entry):
			return fmt.Sprintf("%s, before the step above was met", describe(entry))
		case p.names(entry):
			return fmt.Sprintf("%s, with %s", describe(entry), p.conditions.unmet(entry))
		case seen == "" && !entry.Routine && entry.At >= w.position.at:
			seen = "; the first of its kind was " + describe(entry)
		}
	}
	return "nothing like it by " + clock(w.now()) + seen
}

func (w *world) checkBans() {
	entries := w.entries()
	for _, b := range w.bans {
		for i := b.from; i < len(entries); i++ {
			if b.pattern.matches(&entries[i]) {
				w.fail(Failure{Line: b.line, Expected: "never " + b.pattern.text, Seen: describe(&entries[i])})
				break
			}
		}
	}
}

// describe writes an entry as a pattern would, with its time.
func describe(e *timeline.Entry) string {
	arrow := ""
	switch {
	case e.To == "" || e.Kind == timeline.Event:
	case e.Outward():
		arrow = "-> "
	default:
		arrow = "<- "
	}
	return fmt.Sprintf("%s %s%s at %s", e.Kind, arrow, e.Text, clock(e.At))
}

func clock(d time.Duration) string { return d.Round(time.Millisecond).String() }
