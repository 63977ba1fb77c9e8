package report

import (
	"html/template"
	"io"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/transcript"
	"github.com/ecall/ecall/sim/internal/view"
)

// Device is the outcome of a capture or a session with somebody's device.
type Device struct {
	Source      string // a sentence on how it was tested
	Notes       []string
	Transcripts []*transcript.Transcript
	// Guided says that each transcript is a test, and not a call.
	Guided bool
	// Shortfall says why the whole is no pass, if that is not a failed check.
	Shortfall string
}

// JUnit writes a test case for each guided test, or else for each check of each call.
func (d Device) JUnit(out io.Writer) error {
	j := newJUnit(out)
	for _, t := range d.Transcripts {
		if d.Guided {
			j.add(testCase(t))
			continue
		}
		for _, check := range t.Checks() {
			j.add(checkCase(t, check))
		}
	}
	if d.Shortfall != "" { // or a CI server would show no failure
		j.add(junitCase{Name: "complete", Class: j.Suite.Name, Failure: &junitNote{d.Shortfall, strings.Join(d.Notes, "\n")}})
	}
	return j.Finish()
}

func testCase(t *transcript.Transcript) junitCase {
	var text strings.Builder
	t.Explain(ladder.On(&text))
	c := junitCase{Name: t.Name + " " + t.Title, Class: "ivsim", Seconds: float32(t.Length.Milliseconds()) / 1000}
	var failed []string
	for _, check := range t.Checks() {
		if check.Verdict == judge.Failed {
			failed = append(failed, check.Check)
		}
	}
	switch t.Outcome() {
	case runner.Failed:
		c.Failure = &junitNote{"failed: " + strings.Join(failed, ", "), text.String()}
	case runner.NotMet:
		c.Skipped = &junitNote{"passed but for a check that is not met", text.String()}
	case runner.Skipped:
		c.Skipped = &junitNote{Message: t.Skip}
	}
	return c
}

func checkCase(t *transcript.Transcript, check judge.Summary) junitCase {
	var text strings.Builder
	for _, departure := range t.Departures() {
		if departure.Check == check.Check {
			departure.Explain(ladder.On(&text))
		}
	}
	c, note := junitCase{Name: check.Check, Class: t.Name}, &junitNote{ladder.Printable(check.String()), text.String()}
	switch check.Verdict {
	case judge.Failed:
		c.Failure = note
	case judge.NotMet:
		c.Skipped = note
	}
	return c
}

type deviceSection struct {
	*transcript.Transcript
	Class string
	Open  bool
	MSDs  []carriedMSD
	Rungs []template.HTML
}

type carriedMSD struct {
	Way  string
	Card template.HTML // empty if it cannot be decoded
	Data []byte
}

// Page writes one self-contained HTML file.
func (d Device) Page(out io.Writer) error {
	page := struct {
		Device
		Version, Date string
		Style         template.CSS
		Heading       template.HTML
		Tally         map[runner.Outcome]int
		Sections      []deviceSection
	}{
		Device: d, Version: buildinfo.Version(), Date: time.Now().UTC().Format(time.DateOnly),
		Style: view.Style, Heading: view.DirectLanes.Heading(), Tally: map[runner.Outcome]int{},
	}
	for _, t := range d.Transcripts {
		outcome := t.Outcome()
		s := deviceSection{Transcript: t, Class: class(outcome), Open: outcome != runner.Passed || len(d.Transcripts) <= maxOpen}
		for i, e := range t.Timeline {
			if i < maxRungs {
				s.Rungs = append(s.Rungs, view.DirectLanes.Rung(&e))
			}
			if e.Kind == timeline.MSD {
				s.MSDs = append(s.MSDs, newCarriedMSD(&e))
			}
		}
		page.Tally[outcome]++
		page.Sections = append(page.Sections, s)
	}
	return pages.ExecuteTemplate(out, "device.html", page)
}

func newCarriedMSD(e *timeline.Entry) carriedMSD {
	via, _ := e.Field("via")
	m := carriedMSD{Way: ladder.Way(via) + " at " + ladder.Stamp(e.At), Data: e.Bytes}
	if e.MSD != nil {
		m.Card = view.MSD(e.MSD)
	}
	return m
}
