// Package transcript is the record of what somebody's device did in one call or one
// guided test, live or in a capture, with the judge's findings.
package transcript

import (
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// maxEntries is far above an hour's call. Later entries are left out; findings never are.
const maxEntries = 10_000

// Transcript is one record. Any text in it may be the device's.
type Transcript struct {
	Name, Title string
	Began       time.Time // the first event sets it
	Length      time.Duration
	Timeline    []timeline.Entry
	// Notes say what could not be seen or judged.
	Notes []string
	// Skip says why a test was not carried out.
	Skip string

	checks     []judge.Summary
	departures []Departure
	inband     annotate.Inband
}

// Departure is a finding other than a pass.
type Departure struct {
	judge.Finding
	Where string // such as "INVITE, frame 7"; may be empty
	Times int
}

// Record adds an event of the network, and returns the entries that it made. place
// says where a capture has it.
func (t *Transcript) Record(e imscore.Event, place string) []timeline.Entry {
	if e.Message != nil {
		place = join(shortName(e), place)
	}
	for _, f := range e.Findings {
		t.Judge(f, place)
	}
	entries := t.inband.Entries(e)
	for _, entry := range entries {
		t.Add(entry)
	}
	return entries
}

func shortName(e imscore.Event) string {
	if _, method := e.Message.CSeq(); e.Message.Status != 0 {
		return fmt.Sprintf("%d (%s)", e.Message.Status, method)
	}
	return e.Message.Method
}

func join(first, second string) string {
	if first == "" || second == "" {
		return first + second
	}
	return first + ", " + second
}

// Add puts an entry on the timeline, at its own Time.
func (t *Transcript) Add(entry timeline.Entry) {
	if t.Began.IsZero() {
		t.Began = entry.Time
	}
	entry.At = max(0, entry.Time.Sub(t.Began))
	if t.Length = max(t.Length, entry.At); len(t.Timeline) < maxEntries {
		t.Timeline = append(t.Timeline, entry)
	} else {
		t.Note("The call flow is cut at %d entries.", maxEntries)
	}
}

// Judge adds a finding.
func (t *Transcript) Judge(f judge.Finding, where string) {
	if t.checks = judge.Summarise(t.checks, f); f.Verdict == judge.Passed {
		return
	}
	const mostOfACheck = 5 // different ones; beyond that they count as repeats of the last
	last, different := -1, 0
	for i, d := range t.departures {
		if d.Check != f.Check {
			continue
		}
		if last, different = i, different+1; d.Expected == f.Expected && d.Seen == f.Seen {
			different = mostOfACheck
			break
		}
	}
	if different < mostOfACheck {
		last, t.departures = len(t.departures), append(t.departures, Departure{Finding: f, Where: where})
	}
	t.departures[last].Times++
}

// Note adds a sentence to Notes, unless it is there.
func (t *Transcript) Note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(t.Notes, note) {
		t.Notes = append(t.Notes, note)
	}
}

// Checks has each check that was made, by name.
func (t *Transcript) Checks() []judge.Summary { return t.checks }

// Departures has each different one, in order.
func (t *Transcript) Departures() []Departure { return t.departures }

// Outcome is the verdict on the whole. With no check made, that is no pass.
func (t *Transcript) Outcome() runner.Outcome {
	has := func(v judge.Verdict) bool {
		return slices.ContainsFunc(t.checks, func(c judge.Summary) bool { return c.Verdict == v })
	}
	switch {
	case has(judge.Failed):
		return runner.Failed
	case t.Skip != "" || len(t.checks) == 0:
		return runner.Skipped
	case has(judge.NotMet):
		return runner.NotMet
	}
	return runner.Passed
}

// Explain writes expected against seen for each departure, and then the notes.
func (t *Transcript) Explain(out ladder.Terminal) {
	for _, d := range t.departures {
		d.Explain(out)
	}
	for _, note := range t.Notes {
		fmt.Fprintf(out, "  %s\n", ladder.Printable(note))
	}
}

// Place says where the departure was seen, and how often.
func (d Departure) Place() string {
	if d.Times > 1 {
		return join(d.Where, fmt.Sprint(d.Times, " times in all"))
	}
	return d.Where
}

// Explain writes expected against seen.
func (d Departure) Explain(out ladder.Terminal) {
	verdict := out.Paint(ladder.Red, "FAILED")
	if d.Verdict == judge.NotMet {
		verdict = out.Paint(ladder.Yellow, "NOT MET")
	}
	fmt.Fprintf(out, "  %s %s (%s)\n", verdict, d.Check, d.Clause)
	for _, row := range [][2]string{{"where", d.Place()}, {"expected", d.Expected}, {"seen", d.Seen}} {
		if row[1] != "" {
			fmt.Fprintf(out, "    %-8s  %s\n", row[0], ladder.Printable(row[1]))
		}
	}
}
