package reply

import (
	"slices"
	"strings"

	"github.com/ecall/ecall/modem/internal/at"
)

// CallState is how far a call has come.
type CallState uint8

// The states of a call.
const (
	NoCall CallState = iota
	Dialling
	Alerting
	Ringing // incoming
	Waiting // incoming, behind another call
	Active  // or held
)

// Rings reports whether the call is an incoming one that has not been answered.
func (s CallState) Rings() bool { return s == Ringing || s == Waiting }

// Call is a voice call that +CLCC lists.
type Call struct {
	Index    int
	Outgoing bool
	State    CallState
	Number   string // may be empty
}

// ParseCalls reads the reply to +CLCC, and leaves out all but voice calls.
func ParseCalls(lines []at.Line) []Call {
	states := [...]CallState{Active, Active, Dialling, Alerting, Ringing, Waiting}
	var calls []Call
	for _, line := range lines {
		f := line.Fields()
		state, mode := f.Int(2), f.Int(3)
		voice := mode == 0 || mode >= 3 && mode <= 5
		if line.Name == "+CLCC" && voice && state >= 0 && state < len(states) {
			calls = append(calls, Call{f.Int(0), f.Int(1) == 0, states[state], f.Text(5)})
		}
	}
	return calls
}

// ParseRange reads the values that a test command lists, as in "(0-3)" or "(0,2,3)".
// It knows those up to 9.
func ParseRange(lines []at.Line) (values []int) {
	for _, line := range lines {
		if line.Name == "" {
			continue
		}
		list, _, _ := strings.Cut(strings.TrimPrefix(line.Text, "("), ")")
		for item := range strings.SplitSeq(list, ",") {
			f := at.Line{Text: strings.Replace(item, "-", ",", 1)}.Fields()
			for n := f.Int(0); n >= 0 && n <= min(max(f.Int(0), f.Int(1)), 9); n++ {
				values = append(values, n)
			}
		}
	}
	return values
}

// The causes of TS 24.008 10.5.4.11 that are acted on.
const (
	CauseUnassigned  = 1
	CauseNormal      = 16
	CauseBusy        = 17
	CauseNoResponse  = 18
	CauseNoAnswer    = 19
	CauseBadNumber   = 28
	CauseUnspecified = 31
	maxCause         = 127
)

// causeWords is searched in order.
var causeWords = []struct {
	words string
	cause int
}{
	{"abnormal", 0}, {"no report", 0}, {"no cause", 0},
	{"unassigned", CauseUnassigned}, {"unallocated", CauseUnassigned}, {"no route", 3},
	{"normal, unspecified", CauseUnspecified}, {"normal unspecified", CauseUnspecified},
	{"normal call clearing", CauseNormal}, {"normal clearing", CauseNormal},
	{"busy", CauseBusy}, {"no user respon", CauseNoResponse}, {"no response", CauseNoResponse},
	{"no answer", CauseNoAnswer}, {"rejected", 21}, {"number changed", 22},
	{"destination out of order", 27}, {"invalid number", CauseBadNumber}, {"incomplete number", CauseBadNumber},
	{"no circuit", 34}, {"no channel", 34}, {"network out of order", 38}, {"temporary failure", 41},
	{"congestion", 42}, {"requested circuit", 44}, {"resource", 47},
	{"timer expiry", 102}, {"protocol error", 111}, {"interworking", 127},
}

// ParseCause finds the cause in the reply to +CEER, which is free text: by its
// words, or else by its last number. It gives 0 if there is none.
func ParseCause(line at.Line) int {
	text := strings.ToLower(line.Text)
	for _, c := range causeWords {
		if strings.Contains(text, c.words) {
			return c.cause
		}
	}
	f := line.Fields()
	for i, field := range slices.Backward(f) {
		if n := f.Int(i); n >= 0 || strings.HasPrefix(field.Text, "-") {
			if n > maxCause {
				return 0
			}
			return max(n, 0)
		}
	}
	return 0
}
