package report

import (
	"embed"
	"html/template"
	"io"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/view"
)

// These keep a page small enough for a browser.
const (
	// maxDetailed is the most scenarios for which routine rungs are kept, failures aside.
	maxDetailed = 20
	maxRungs    = 3000
	maxPlots    = 4
	// maxOpen is the most calls or tests for which those that pass are unfolded too.
	maxOpen = 3
)

//go:embed *.html
var pageFiles embed.FS

var pages = template.Must(template.ParseFS(pageFiles, "*.html"))

type page struct {
	out      io.Writer
	detailed bool

	Version  string
	Style    template.CSS
	Heading  template.HTML
	Tally    map[runner.Outcome]int
	Sections []section
}

type section struct {
	Name, Title, Class string
	Outcome            runner.Outcome
	Open, Detailed     bool
	Virtual            time.Duration
	Explanation        string
	Checks             []judge.Summary
	Rungs, Plots       []template.HTML
	Omitted            int
	MSD                template.HTML
}

// Page is one self-contained HTML file for so many scenarios.
func Page(out io.Writer, scenarios int) Report {
	return &page{
		out: out, detailed: scenarios <= maxDetailed,
		Version: buildinfo.Version(), Style: view.Style, Heading: view.AllLanes.Heading(), Tally: map[runner.Outcome]int{},
	}
}

func (p *page) Add(result *runner.Result) {
	outcome := result.Outcome()
	s := section{
		Name: result.Scenario.Name, Title: result.Scenario.Title, Class: class(outcome),
		Outcome: outcome, Open: outcome == runner.Failed, Detailed: p.detailed || outcome == runner.Failed,
		Virtual: result.Virtual.Round(time.Millisecond), Explanation: result.Skip + explanation(result), Checks: judge.Summarise(nil, result.Findings...),
	}
	entries := result.Timeline
	if s.Detailed = s.Detailed && len(entries) <= maxRungs; !s.Detailed {
		entries = result.Rungs(timeline.State)
	}
	s.Omitted = max(0, len(entries)-maxRungs)
	for _, e := range entries[s.Omitted:] {
		if s.Rungs = append(s.Rungs, view.AllLanes.Rung(&e)); e.MSD != nil {
			s.MSD = view.MSD(e.MSD)
		}
	}
	var sounds []view.Sound
	for _, recording := range result.Audio {
		sounds = append(sounds, view.Sound(recording))
	}
	s.Plots = view.Inband(result.Timeline, sounds)
	s.Plots = s.Plots[:min(len(s.Plots), maxPlots)]
	p.Tally[outcome]++
	p.Sections = append(p.Sections, s)
}

func class(outcome runner.Outcome) string {
	return strings.ToLower(strings.ReplaceAll(string(outcome), " ", "-"))
}

func (p *page) Finish() error {
	if len(p.Sections) == 1 {
		p.Sections[0].Open = true
	}
	return pages.ExecuteTemplate(p.out, "page.html", p)
}
