package psap

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/ladder"
)

// Lines puts the report into words for a terminal, or returns nothing if it is
// not worth showing. With whole set, SIP messages are shown in full. No line
// holds a control character, whatever the device has sent.
func (r Report) Lines(whole bool) []string {
	lines := r.lines(whole)
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return lines
}

func (r Report) lines(whole bool) []string {
	kind := map[bool]string{false: "normal", true: "emergency"}[r.Emergency]
	switch r.Event {
	case imscore.SIP:
		return r.sipLines(whole)
	case imscore.Verdicts:
		return r.departureLines()
	case imscore.KeepAlive:
		return nil
	case imscore.Registered:
		return []string{fmt.Sprintf("registered %s (%s%s)", r.Text, kind, when(r.Protected, ", IPsec"))}
	case imscore.Unregistered:
		return []string{fmt.Sprintf("no longer registered: %s (%s)", r.Text, kind)}
	case imscore.Called:
		return []string{when(r.Emergency, "emergency ") + "call: " + r.Text}
	case imscore.CallBack:
		return []string{"calling back " + r.Text}
	case imscore.MSD:
		return r.msdLines()
	case imscore.Location:
		p := r.Position
		return []string{fmt.Sprintf("location %.6f, %.6f%s", p.Lat, p.Lon, when(p.Radius > 0, fmt.Sprintf(" within %.0f m", p.Radius)))}
	}
	if r.Text == "" {
		return []string{string(r.Event)}
	}
	return []string{string(r.Event) + ": " + r.Text}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

const indent = "    "

func indented(text string) (lines []string) {
	for line := range strings.Lines(strings.TrimRight(text, "\r\n")) {
		lines = append(lines, indent+strings.TrimRight(line, "\r\n"))
	}
	return lines
}

func (r Report) sipLines(whole bool) []string {
	arrow, line := map[string]string{"in": "-->", "out": "<--"}[r.Direction], r.Line
	if line == "" {
		line = fmt.Sprint(len(r.Text), " bytes that are not SIP")
	}
	lines := []string{fmt.Sprintf("%s %s  (%s %s%s%s)", arrow, line, r.Transport, r.Device, when(r.Protected, ", IPsec"), when(r.Repeat, ", again"))}
	if whole && !r.Repeat {
		lines = append(lines, indented(r.Text)...)
	}
	return lines
}

func (r Report) departureLines() (lines []string) {
	for _, d := range r.Departures {
		lines = append(lines, fmt.Sprintf("%s %s (%s)", strings.ToUpper(d.Verdict), d.Check, d.Clause),
			indent+"expected "+d.Expected, indent+"saw      "+d.Seen)
	}
	return lines
}

func (r Report) msdLines() []string {
	heading := "MSD " + ladder.Way(r.Via)
	if r.MSD == nil {
		return []string{heading + " cannot be decoded: " + r.Error, indent + r.Hex}
	}
	return append([]string{heading}, indented(r.MSD.Table())...)
}

func describeInband(e inband.Event) string {
	switch e.Kind {
	case inband.MessageSent, inband.MessageHeard:
		verb := map[bool]string{false: "heard ", true: "sent "}[e.Kind == inband.MessageSent]
		return verb + e.Message.String() + when(e.Message == inband.MessageHLAck, fmt.Sprint(" ", e.Value))
	case inband.RxBegin:
		return fmt.Sprintf("%s, %s", e.Kind, e.Mode)
	}
	return e.Kind.String()
}

// printable spells out whatever a terminal might act on.
func printable(text string) string {
	var b strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r != utf8.RuneError && unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}
