package view

import (
	"fmt"
	"html/template"
	"math"
	"strings"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/timeline"
)

const (
	plotLeft, plotWidth = 60, 920
	waveHeight          = 34 // each side of the axis, at full scale
	// Signals that are further apart than this belong to different exchanges.
	exchangeGap = 3 * time.Second
	plotMargin  = 600 * time.Millisecond
)

// Sound is a call's audio at the PSAP. Said may be empty.
type Sound struct {
	At          time.Duration
	Heard, Said []int16
}

type mark struct {
	X, Y  int
	Label string
}

type plot struct {
	from, to     time.Duration
	Up, Down     string // paths
	Marks, Ticks []mark
}

// Inband draws each in-band exchange: the sound both ways, and its messages.
func Inband(entries []timeline.Entry, sounds []Sound) (plots []template.HTML) {
	var exchanges [][]*timeline.Entry
	for i := range entries {
		e := &entries[i]
		if via, _ := e.Field("via"); e.Kind != timeline.Inband && (e.Kind != timeline.MSD || via != "inband") {
			continue
		}
		if n := len(exchanges); n == 0 || e.At-exchanges[n-1][len(exchanges[n-1])-1].At > exchangeGap {
			exchanges = append(exchanges, nil)
		}
		exchanges[len(exchanges)-1] = append(exchanges[len(exchanges)-1], e)
	}
	for _, exchange := range exchanges {
		plots = append(plots, Render(templates, "plot", newPlot(exchange, sounds)))
	}
	return plots
}

func newPlot(exchange []*timeline.Entry, sounds []Sound) plot {
	p := plot{from: max(0, exchange[0].At-plotMargin), to: exchange[len(exchange)-1].At + plotMargin}
	for _, s := range sounds {
		p.Up, p.Down = p.Up+p.envelope(s.At, s.Heard), p.Down+p.envelope(s.At, s.Said)
	}
	for _, e := range exchange {
		m := mark{p.x(e.At), 108, strings.TrimPrefix(ladder.Label(e), "in-band ")}
		if e.Outward() || e.Kind == timeline.MSD {
			m.Y = 14
		}
		if !e.Routine {
			p.Marks = append(p.Marks, m)
		}
	}
	step := max(time.Second, ((p.to - p.from) / 10).Round(time.Second))
	for at := p.from.Truncate(step) + step; at < p.to; at += step {
		p.Ticks = append(p.Ticks, mark{X: p.x(at), Label: ladder.Stamp(at)})
	}
	return p
}

func (p plot) x(at time.Duration) int { return plotLeft + int(plotWidth*(at-p.from)/(p.to-p.from)) }

// envelope is a stroke for each column of the plot, as high as its loudest sample.
func (p plot) envelope(began time.Duration, samples []int16) string {
	index := func(column int) int {
		at := p.from + (p.to-p.from)*time.Duration(column)/plotWidth
		return min(max(int((at-began).Seconds()*inband.SampleRate), 0), len(samples))
	}
	var path strings.Builder
	for column := range plotWidth {
		peak := 0
		for _, sample := range samples[index(column):index(column+1)] {
			peak = max(peak, int(sample), -int(sample))
		}
		if height := peak * waveHeight / math.MaxInt16; height > 0 {
			fmt.Fprintf(&path, "M%d-%dv%d", plotLeft+column, height, 2*height)
		}
	}
	return path.String()
}
