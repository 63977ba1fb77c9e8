package annotate

import (
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

// Tap returns a modem's Tap that gives add an entry for each line.
func Tap(add func(timeline.Entry)) func(vmodem.Line) {
	routine := false // the exchange under way
	return func(line vmodem.Line) {
		entry := timeline.Entry{Kind: timeline.AT, From: timeline.Modem, To: timeline.Unit, Text: line.Text}
		if line.FromHost {
			entry.From, entry.To, routine = timeline.Unit, timeline.Modem, !isEventful(line.Text)
		}
		entry.Routine = line.Text == "OK" || (routine && !line.Unsolicited) || isChatter(line.Text)
		add(entry)
	}
}

// isEventful tells the commands that make or end something from set-up and queries.
func isEventful(line string) bool {
	for _, command := range []string{"ATD", ";D", "ATA", "ATH", "+CHUP", "+CECALL=", "+CGACT=", "+CFUN=", "+COPS=0", "+COPS=2", "+CRESET"} {
		if strings.Contains(line, command) && !strings.HasSuffix(line, "?") {
			return true
		}
	}
	return false
}

// isChatter tells the unsolicited lines that repeat what another lane shows.
func isChatter(line string) bool {
	prefix, _, _ := strings.Cut(line, ":")
	return slices.Contains([]string{"^DSCI", "+CLCC", "+CGEV", "+CEN1", "+CEN2", "+CLIP"}, prefix)
}

// Bearer is the entry for a change to a packet connection.
func Bearer(e vmodem.BearerEvent) timeline.Entry {
	entry := timeline.Entry{Kind: timeline.Bearer, From: timeline.Modem, To: timeline.PSAP, Text: "normal " + string(e.Change)}
	if e.Emergency {
		entry.Text = "emergency " + string(e.Change)
	}
	if e.Change == vmodem.Lost || e.Change == vmodem.Refused {
		entry.From, entry.To = entry.To, entry.From
	}
	entry.Fields = timeline.NewFields("procedure", e.Procedure)
	for _, prefix := range e.Addresses {
		entry.Fields = append(entry.Fields, timeline.Field{Name: "address", Value: prefix.Addr().String()})
	}
	return entry
}
