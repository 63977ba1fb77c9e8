package view

import (
	"cmp"
	"fmt"
	"html/template"
	"strings"

	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// The ladder is 1000 units wide.
const (
	rungHeight = 26
	charWidth  = 6.6
	gap        = 8 // between a lane and a label
	maxText    = 200
	maxDetail  = 16 << 10
)

// Lanes says where each party's lane runs; 0 leaves it out.
type Lanes [len(timeline.Parties)]int

// The layouts. view.css draws the same lanes behind the rungs.
var (
	AllLanes = Lanes{130, 390, 650, 950}
	// DirectLanes is for a device of which only SIP and sound are seen.
	DirectLanes = Lanes{0, 130, 0, 950}
)

type lane struct {
	Name timeline.Party
	X    int
}

func (lanes Lanes) heading() (all []lane) {
	for i, party := range timeline.Parties {
		if lanes[i] != 0 {
			all = append(all, lane{party, lanes[i]})
		}
	}
	return all
}

// rung is an entry, laid out.
type rung struct {
	Class, Stamp, Label string
	X, Y, Top           int // of the label; of the whole in a picture
	Anchor              string
	Path                string // an arrow or a dot
	At                  int64  // in microseconds, by which a page orders its rungs
	Parties, Text       string // in place of the drawing, where there is no room for it
	Detail              string
	MSD                 template.HTML
}

func (lanes Lanes) newRung(e *timeline.Entry) rung {
	r := rung{Class: string(e.Kind), Stamp: ladder.Stamp(e.At), X: cmp.Or(lanes[0], lanes[1]), Y: 17, Anchor: "start", At: e.At.Microseconds()}
	if e.Routine && e.Kind != timeline.State {
		r.Class += " routine"
	}
	room := lanes[len(lanes)-1] - r.X
	if e.From != "" {
		from, to := lanes[e.From.Lane()], lanes[cmp.Or(e.To, e.From).Lane()]
		way := 1
		if to < from || e.From == timeline.PSAP {
			way, r.Anchor = -1, "end"
		}
		r.X, r.Path = from+way*gap, fmt.Sprintf("M%d 13a3 3 0 1 0 0-.1z", from-3)
		if room = 520; to != from {
			r.Y, room = 15, way*(to-from)-2*gap
			r.Path = fmt.Sprintf("M%d 20H%dl%d-3v6l%d-3", from, to, -7*way, 7*way)
		}
	}
	label := ladder.Printable(ladder.Label(e))
	r.Label, r.Text = ladder.Fit(label, int(float64(room)/charWidth)), ladder.Fit(label, maxText)
	if r.Parties = string(e.From); e.To != "" {
		r.Parties += " → " + string(e.To)
	}
	return r
}

// detail is what a rung unfolds to, or "" if its label says it all.
func detail(e *timeline.Entry, label string) string {
	var lines []string
	switch {
	case e.Kind == timeline.SIP:
		for line := range strings.Lines(string(e.Bytes)) {
			lines = append(lines, ladder.Printable(strings.TrimRight(line, "\r\n")))
		}
	case e.Kind == timeline.MSD:
		lines = append(lines, fmt.Sprintf("%X", e.Bytes))
	case len(e.Fields) > 0 || strings.HasSuffix(label, "…"):
		lines = append(lines, ladder.Printable(e.Text))
		for _, field := range e.Fields {
			lines = append(lines, field.Name+": "+ladder.Printable(field.Value))
		}
	}
	return ladder.Fit(strings.Join(lines, "\n"), maxDetail)
}

// Heading draws the names of the lanes.
func (lanes Lanes) Heading() template.HTML { return Render(templates, "heading", lanes.heading()) }

// Rung draws an entry, which unfolds if there is more to it.
func (lanes Lanes) Rung(e *timeline.Entry) template.HTML {
	r := lanes.newRung(e)
	if r.Detail = detail(e, r.Label); e.MSD != nil {
		r.MSD = MSD(e.MSD)
	}
	return Render(templates, "rung", r)
}

// Picture draws entries as an SVG file.
func Picture(entries []timeline.Entry) string {
	picture := struct {
		Style  template.CSS
		Lanes  []lane
		Rungs  []rung
		Height int
	}{Style: Style, Lanes: AllLanes.heading(), Height: (len(entries) + 2) * rungHeight}
	for i := range entries {
		r := AllLanes.newRung(&entries[i])
		r.Top = (i + 1) * rungHeight
		picture.Rungs = append(picture.Rungs, r)
	}
	return string(Render(templates, "picture", picture)) + "\n"
}
