// Package ladder draws a timeline as a call flow in the terminal.
package ladder

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode"

	"golang.org/x/term"

	"github.com/ecall/ecall/sim/internal/timeline"
)

const (
	timeColumns = 13
	// The width is kept between these.
	narrowest, usual, widest = 72, 116, 130
)

// Colour is the parameter of an ANSI escape sequence.
type Colour string

// The colours.
const (
	Plain   Colour = ""
	Bold    Colour = "1"
	Faint   Colour = "2"
	Red     Colour = "1;31"
	Green   Colour = "32"
	Yellow  Colour = "33"
	Blue    Colour = "94"
	Magenta Colour = "35"
	Cyan    Colour = "36"
)

var colours = map[timeline.Kind]Colour{
	timeline.Step: Bold, timeline.Event: Green, timeline.AT: Yellow, timeline.Bearer: Blue, timeline.CS: Blue,
	timeline.SIP: Cyan, timeline.Inband: Magenta, timeline.MSD: "1;32", timeline.Speech: Green,
	timeline.Lost: "31", timeline.Verdict: Yellow, timeline.Failure: Red,
}

// Terminal is where ladders are drawn.
type Terminal struct {
	io.Writer
	Width    int
	Coloured bool
	// Direct leaves out the lanes between the unit and the PSAP, and the vehicle's.
	Direct bool
}

// On returns the terminal that writes to out, in colour if that is a terminal and
// NO_COLOR is not set.
func On(out io.Writer) Terminal {
	t := Terminal{Writer: out, Width: usual}
	if file, isFile := out.(*os.File); isFile {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			t.Width = min(max(width-1, narrowest), widest)
			t.Coloured = os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
		}
	}
	return t
}

// Paint colours text, if the terminal has colour.
func (t Terminal) Paint(colour Colour, text string) string {
	if !t.Coloured || colour == Plain {
		return text
	}
	return "\x1b[" + string(colour) + "m" + text + "\x1b[0m"
}

// Printable takes out of a device's text what could drive a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '·'
		}
		return r
	}, text)
}

func (t Terminal) parties() []timeline.Party {
	if t.Direct {
		return []timeline.Party{timeline.Unit, timeline.PSAP}
	}
	return timeline.Parties[:]
}

// column is where a party's lane runs.
func (t Terminal) column(party timeline.Party) int {
	shares := [...]int{0, 33, 64, 100}
	if t.Direct {
		shares[timeline.Unit.Lane()] = 0
	}
	const left, right = 3, 3 // room for the headings
	return left + (t.Width-timeColumns-left-right)*shares[party.Lane()]/100
}

// Draw writes the lanes' headings and a rung for each entry.
func (t Terminal) Draw(entries []timeline.Entry) {
	heading := t.blank()
	for _, party := range t.parties() {
		heading.put(t.column(party)-(len(party)-1)/2, string(party), Bold)
	}
	t.print("", heading)
	previous := ""
	for i := range entries {
		stamp := Stamp(entries[i].At)
		if stamp == previous {
			t.print("", t.rung(&entries[i]))
			continue
		}
		previous = stamp
		t.print(stamp, t.rung(&entries[i]))
	}
}

// Stamp writes a time of a run as 7.250, 1:07.250 or 13:01:07.250.
func Stamp(at time.Duration) string {
	ms := at.Milliseconds()
	text := fmt.Sprintf("%d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
	if text = strings.TrimLeft(text, "0:"); text[0] == '.' {
		return "0" + text
	}
	return text
}

func (t Terminal) rung(e *timeline.Entry) row {
	r, colour := t.blank(), colours[e.Kind]
	if colour == Plain || e.Routine {
		colour = Faint
	}
	for _, party := range t.parties() {
		r.put(t.column(party), "│", Faint)
	}
	label := Printable(Label(e))
	switch {
	case e.From == "":
		r.put(0, Fit("✗ "+label+" "+strings.Repeat("━", max(0, len(r)-len([]rune(label))-3)), len(r)), colour)
	case e.From == timeline.PSAP && e.To == "":
		label = Fit(" "+label+" ", t.column(e.From)-t.column(timeline.Unit)-1)
		r.put(t.column(e.From)-len([]rune(label)), label+"●", colour)
	case e.To == "":
		r.put(t.column(e.From), Fit("● "+label+" ", len(r)-t.column(e.From)), colour)
	default:
		left, right := min(t.column(e.From), t.column(e.To)), max(t.column(e.From), t.column(e.To))
		r.put(left+1, arrow(e, label, right-left-1), colour)
	}
	return r
}

func arrow(e *timeline.Entry, label string, length int) string {
	shaft, head := "─", map[bool]string{true: "▶", false: "◀"}[e.Outward()]
	switch e.Kind {
	case timeline.Inband:
		shaft = "~"
	case timeline.Lost:
		shaft, head = "╌", "✗"
	}
	label = " " + Fit(label, length-4) + " "
	rest := strings.Repeat(shaft, length-2-len([]rune(label)))
	if e.Outward() {
		return shaft + label + rest + head
	}
	return head + rest + label + shaft
}

// Fit cuts text to so many characters, the last of them an ellipsis.
func Fit(text string, length int) string {
	if runes := []rune(text); len(runes) > length {
		return string(runes[:length-1]) + "…"
	}
	return text
}

type cell struct {
	char   rune
	colour Colour
}

type row []cell

func (t Terminal) blank() row {
	r := make(row, t.Width-timeColumns)
	for i := range r {
		r[i].char = ' '
	}
	return r
}

func (r row) put(at int, text string, colour Colour) {
	for i, char := range []rune(text) {
		if at+i < len(r) {
			r[at+i] = cell{char, colour}
		}
	}
}

func (t Terminal) print(stamp string, r row) {
	var line strings.Builder
	line.WriteString(t.Paint(Faint, fmt.Sprintf("%*s ", timeColumns-1, stamp)))
	for len(r) > 0 {
		var run []rune
		colour := r[0].colour
		for ; len(r) > 0 && r[0].colour == colour; r = r[1:] {
			run = append(run, r[0].char)
		}
		line.WriteString(t.Paint(colour, string(run)))
	}
	fmt.Fprintln(t, strings.TrimRight(line.String(), " "))
}
