package report

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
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
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("").Parse(pageSource))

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
	Checks             []check
	Rungs, Plots       []template.HTML
	Omitted            int
	MSD                template.HTML
}

// check is one of the judge's, with its worst verdict and how often it was made.
type check struct {
	judge.Finding
	Times int
}

// Page is one self-contained HTML file for so many scenarios.
func Page(out io.Writer, scenarios int) Report {
	return &page{
		out: out, detailed: scenarios <= maxDetailed,
		Version: buildinfo.Version(), Style: view.Style, Heading: view.Heading(), Tally: map[runner.Outcome]int{},
	}
}

func (p *page) Add(result *runner.Result) {
	outcome := result.Outcome()
	s := section{
		Name: result.Scenario.Name, Title: result.Scenario.Title, Class: strings.ToLower(strings.ReplaceAll(string(outcome), " ", "-")),
		Outcome: outcome, Open: outcome == runner.Failed, Detailed: p.detailed || outcome == runner.Failed,
		Virtual: result.Virtual.Round(time.Millisecond), Explanation: result.Skip + explanation(result), Checks: checks(result.Findings),
	}
	entries := result.Timeline
	if s.Detailed = s.Detailed && len(entries) <= maxRungs; !s.Detailed {
		entries = result.Rungs(timeline.State)
	}
	s.Omitted = max(0, len(entries)-maxRungs)
	for _, e := range entries[s.Omitted:] {
		if s.Rungs = append(s.Rungs, view.Rung(&e)); e.MSD != nil {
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

func checks(findings []judge.Finding) (all []check) {
	for _, f := range findings {
		i := slices.IndexFunc(all, func(c check) bool { return c.Check == f.Check })
		if i < 0 {
			i, all = len(all), append(all, check{Finding: f})
		}
		if all[i].Times++; f.Verdict == judge.Failed || all[i].Verdict == judge.Passed {
			all[i].Finding = f
		}
	}
	slices.SortFunc(all, func(a, b check) int { return strings.Compare(a.Check, b.Check) })
	return all
}

func (p *page) Finish() error {
	if len(p.Sections) == 1 {
		p.Sections[0].Open = true
	}
	return pageTemplate.Execute(p.out, p)
}
