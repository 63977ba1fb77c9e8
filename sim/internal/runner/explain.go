package runner

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// maxRungs is how much of the ladder before a failure is shown.
const maxRungs = 60

// Rungs returns the timeline without its routine entries, save those of the given kinds.
func (r *Result) Rungs(keep ...timeline.Kind) []timeline.Entry {
	return slices.DeleteFunc(slices.Clone(r.Timeline), func(e timeline.Entry) bool {
		return e.Routine && !slices.Contains(keep, e.Kind)
	})
}

// Story returns the rungs without the unit's start: what the vehicle does, and all
// from the first trigger on.
func (r *Result) Story() []timeline.Entry {
	rungs := r.Rungs()
	first := slices.IndexFunc(rungs, func(e timeline.Entry) bool { return e.Kind == timeline.Event && e.Text == string(api.EventTriggered) })
	if first < 0 {
		return rungs
	}
	return slices.Concat(
		slices.DeleteFunc(rungs[:first], func(e timeline.Entry) bool { return e.Kind != timeline.Step || e.From != timeline.Vehicle }),
		rungs[first:])
}

// DrawFailure draws the ladder up to the first failure.
func (r *Result) DrawFailure(t ladder.Terminal) {
	if len(r.Failures) == 0 {
		return
	}
	kind, _ := cutWord(r.Failures[0].Expected) // an expectation begins with its kind
	rungs := r.Rungs(timeline.Kind(kind))
	if end := slices.IndexFunc(rungs, func(e timeline.Entry) bool { return e.Kind == timeline.Failure }); end >= 0 {
		rungs = rungs[:end+1]
	}
	t.Draw(rungs[max(0, len(rungs)-maxRungs):])
}

// Explain writes expected against seen, for each failure and each check not met.
func (r *Result) Explain(t ladder.Terminal) {
	for _, f := range r.Failures {
		where := r.Scenario.File
		if f.Line > 0 {
			where += fmt.Sprint(":", f.Line)
		}
		fmt.Fprintf(t, "  %s, at %s\n    expected  %s\n", where, clock(f.At), t.Paint(ladder.Green, ladder.Printable(f.Expected)))
		heading := "seen"
		for line := range strings.SplitSeq(strings.ReplaceAll(f.Seen, "\t", "  "), "\n") {
			fmt.Fprintf(t, "    %-8s  %s\n", heading, t.Paint(ladder.Red, ladder.Printable(line)))
			heading = ""
		}
	}
	for _, f := range r.Unmet() {
		fmt.Fprintf(t, "         %s (%s) asks for %s\n", f.Check, f.Clause, ladder.Printable(f.Expected))
	}
}
