// Package dbc reads the DBC files that describe a CAN bus.
//
// Real files break the format in many ways, and a unit needs a dozen of their
// thousands of signals. So a file is only indexed when it is read, and a signal's
// lines are parsed when it is asked for: damage elsewhere does no harm.
package dbc

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/internal/textenc"
)

// Limits on a file.
const (
	MaxFileSize   = 32 << 20
	maxStatements = 500_000 // of the kinds that are indexed
	maxName       = 256     // a signal with a longer Message.Signal is passed over
)

// orphans is the message in which Vector's editor keeps signals that have none.
const orphans = "VECTOR__INDEPENDENT_SIG_MSG"

// File is the index of a DBC file.
type File struct {
	messages []*message
	notes    map[noteKey][]statement
}

type message struct {
	name    string
	number  string // the identifier, as the file has it
	line    int
	signals []definition
}

// definition is an SG_ statement, whose text is what follows the name.
type definition struct {
	name string
	statement
}

// noteKey finds the statements of one kind that add to a signal.
type noteKey struct {
	keyword string
	id      hal.CANID
	signal  string
}

// Read indexes a file in UTF-8, UTF-16, UTF-32 or Windows-1252.
func Read(r io.Reader) (*File, error) {
	data, err := textenc.ReadBytes(r, MaxFileSize)
	if err != nil {
		return nil, err
	}
	f := &File{notes: map[noteKey][]statement{}}
	indexed := 0
	for s := range statements(decode(data)) {
		if f.index(s) {
			indexed++
		}
		if indexed > maxStatements {
			return nil, fmt.Errorf("more than the limit of %d messages, signals and lists of values", maxStatements)
		}
	}
	if len(f.messages) == 0 {
		return nil, errors.New("has no message (BO_), so this is not a DBC file")
	}
	return f, nil
}

// index reports whether the statement is of a kind that matters.
func (f *File) index(s statement) bool {
	switch s.keyword {
	case "BO_":
		m := &message{line: s.line}
		m.number, s.text = cutWord(s.text)
		m.name, _ = cutWord(s.text)
		f.messages = append(f.messages, m)
	case "SG_":
		if len(f.messages) > 0 {
			d, m := definition{statement: s}, f.messages[len(f.messages)-1]
			d.name, d.text = cutWord(s.text)
			m.signals = append(m.signals, d)
		}
	case "VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_":
		number, rest := cutWord(s.text)
		if id, err := ParseID(number); err == nil {
			key := noteKey{keyword: s.keyword, id: id}
			key.signal, s.text = cutWord(rest)
			f.notes[key] = append(f.notes[key], s)
		}
	default:
		return false
	}
	return true
}

// ParseID reads an identifier in decimal, or in hexadecimal after 0x. Many files do
// not mark those of 29 bits, so each one above 11 bits is taken as extended.
func ParseID(text string) (hal.CANID, error) {
	number, err := parseInteger(text)
	if err != nil || number < 0 || number >= 1<<32 {
		return 0, fmt.Errorf("%.40q is no CAN identifier", text)
	}
	if number > hal.MaxCANID {
		return hal.CANID(number&hal.MaxExtendedCANID) | hal.CANExtended, nil
	}
	return hal.CANID(number), nil
}

// parseInteger takes no leading zero for octal. It keeps the bits of a number that
// fits only a uint64.
func parseInteger(text string) (int64, error) {
	base := 10
	if digits, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		text, base = digits, 16
	}
	if unsigned, err := strconv.ParseUint(text, base, 64); err == nil {
		return int64(unsigned), nil
	}
	return strconv.ParseInt(text, base, 64)
}

// located is a signal's definition with its message.
type located struct {
	*message
	definition
}

func (l located) fullName() string { return l.message.name + "." + l.definition.name }

func (f *File) all(yield func(located) bool) {
	for _, m := range f.messages {
		for _, d := range m.signals {
			if m.name != orphans && len(m.name)+len(d.name) < maxName && !yield(located{m, d}) {
				return
			}
		}
	}
}

// Signal returns the signal named "Message.Signal". Letter case counts only where
// it tells two signals apart.
func (f *File) Signal(name string) (*Signal, error) {
	messageName, signalName, _ := strings.Cut(strings.ReplaceAll(name, " ", ""), ".")
	var exact, folded []located
	for l := range f.all {
		switch {
		case l.message.name == messageName && l.definition.name == signalName:
			exact = append(exact, l)
		case strings.EqualFold(l.message.name, messageName) && strings.EqualFold(l.definition.name, signalName):
			folded = append(folded, l)
		}
	}
	if exact == nil {
		exact = folded
	}
	if exact == nil {
		return nil, fmt.Errorf("the DBC file has no signal %q; %s", name, f.hint(messageName, signalName))
	}
	first := exact[0]
	if i := slices.IndexFunc(exact, func(l located) bool { return l.number != first.number || l.text != first.text }); i >= 0 {
		return nil, fmt.Errorf("%s is defined twice, on lines %d and %d of the DBC file", name, first.statement.line, exact[i].statement.line)
	}
	return f.parse(first, 0)
}

// hint looks for a slip in the signal's name, then for the signal in another
// message, then for a slip in both names.
func (f *File) hint(messageName, signalName string) string {
	var siblings, elsewhere, everything []string
	for l := range f.all {
		everything = append(everything, l.fullName())
		if strings.EqualFold(l.message.name, messageName) {
			siblings = append(siblings, l.definition.name)
		}
		if strings.EqualFold(l.definition.name, cmp.Or(signalName, messageName)) {
			elsewhere = append(elsewhere, l.fullName())
		}
	}
	if near, ok := suggest.Closest(signalName, siblings); ok {
		return fmt.Sprintf("did you mean %s.%s?", messageName, near)
	}
	if siblings != nil && elsewhere == nil {
		return fmt.Sprintf("%s has %s", messageName, strings.Join(siblings, ", "))
	}
	if elsewhere != nil {
		everything = elsewhere
	}
	switch near, ok := suggest.Closest(messageName+"."+signalName, everything); {
	case ok:
		return fmt.Sprintf("did you mean %s?", near)
	case elsewhere != nil:
		return fmt.Sprintf("did you mean %s?", elsewhere[0])
	case signalName == "":
		return "write it as Message.Signal"
	}
	return fmt.Sprintf("it has no message %q", messageName)
}
