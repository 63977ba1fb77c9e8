// Package timeline is the record of a simulated run: everything that passed between
// the vehicle, the unit, its modem and the PSAP, in order. Expectations are matched
// against it, and every kind of output is drawn from it.
package timeline

import (
	"strings"
	"time"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Party is a lane of the ladder.
type Party string

// The parties. PSAP stands for the whole network.
const (
	Vehicle Party = "Vehicle"
	Unit    Party = "IVS"
	Modem   Party = "Modem"
	PSAP    Party = "PSAP"
)

// Kind says what an Entry records.
type Kind string

// The kinds of entry. A scenario expects them by these names.
const (
	Step    Kind = "step"    // an action of the scenario
	Event   Kind = "event"   // as the control socket tells it
	State   Kind = "state"   // a phase of the state machine
	Log     Kind = "log"     // a line of the unit's log
	Pin     Kind = "pin"     // an output other than a lamp
	AT      Kind = "at"      // a line on the AT port
	Bearer  Kind = "bearer"  // a packet connection comes or goes
	CS      Kind = "cs"      // signalling of a circuit-switched call
	SIP     Kind = "sip"     // timed at the network's end
	Lost    Kind = "lost"    // a SIP packet that did not arrive
	IMS     Kind = "ims"     // what the IMS core made of the SIP
	Inband  Kind = "inband"  // as the PSAP's modem tells it
	MSD     Kind = "msd"     // as the PSAP decoded it
	Speech  Kind = "speech"  // whether occupants and operator hear each other
	Verdict Kind = "verdict" // a check of the judge that did not pass
	Failure Kind = "failure" // why the scenario failed
)

// Entry is one thing that happened. Any text in it may be the device's.
type Entry struct {
	At time.Duration // since the run began
	// Time is when the unit or the network says that it happened; zero for other entries.
	Time time.Time
	Kind Kind
	// From and To are the ends of an arrow. A note has only From.
	From, To Party
	Text     string // one line
	Fields   Fields
	// Routine marks what a short ladder leaves out, such as a query or a repeat.
	Routine bool

	Bytes   []byte          // of a SIP message or an MSD
	Message *sipmsg.Message // of a SIP entry that could be parsed
	MSD     *msd.Message    // of an MSD entry that could be decoded
}

// Field is a named value of an entry.
type Field struct{ Name, Value string }

// Fields is a list of fields.
type Fields []Field

// NewFields takes names and values in turn, and leaves out the empty values.
func NewFields(pairs ...string) (fields Fields) {
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			fields = append(fields, Field{pairs[i], pairs[i+1]})
		}
	}
	return fields
}

func (f Fields) String() string {
	words := make([]string, len(f))
	for i, field := range f {
		words[i] = field.Name + "=" + field.Value
	}
	return strings.Join(words, " ")
}

// Field returns a field's value. Those of a SIP entry include its headers and "body".
func (e *Entry) Field(name string) (value string, present bool) {
	for _, field := range e.Fields {
		if strings.EqualFold(field.Name, name) {
			return field.Value, true
		}
	}
	switch {
	case e.Message == nil:
		return "", false
	case strings.EqualFold(name, "body"):
		return string(e.Message.Body), len(e.Message.Body) > 0
	}
	return e.Message.Get(name), e.Message.Has(name)
}

// Outward reports whether an arrow points towards the PSAP.
func (e *Entry) Outward() bool { return e.To.Lane() > e.From.Lane() }

// Parties lists the lanes from left to right.
var Parties = [...]Party{Vehicle, Unit, Modem, PSAP}

// Lane is the party's place in Parties, or -1.
func (p Party) Lane() int {
	for lane, party := range Parties {
		if party == p {
			return lane
		}
	}
	return -1
}
