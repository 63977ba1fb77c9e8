package at

import (
	"strconv"
	"strings"
)

// Line is one line from the modem, taken apart. In `+CREG: 2,"1F00"` the name
// is +CREG and there are two fields. A line with no colon is all name.
type Line struct {
	Name string // in upper case
	Text string // what follows the colon
}

// ParseLine splits a line at its first colon.
func ParseLine(line string) Line {
	name, text, _ := strings.Cut(line, ":")
	return Line{strings.ToUpper(strings.TrimSpace(name)), strings.TrimSpace(text)}
}

// Field is one value of a line, without quotes or the spaces around it.
type Field struct {
	Text   string
	Quoted bool
}

// Fields is the values of a line. Reading past the end gives an empty one.
type Fields []Field

// Fields splits the text at the commas that are outside quotes.
func (l Line) Fields() Fields {
	if l.Text == "" {
		return nil
	}
	var fields Fields
	start, inQuotes := 0, false
	for i := 0; i <= len(l.Text); i++ {
		switch {
		case i == len(l.Text) || l.Text[i] == ',' && !inQuotes:
			text := strings.TrimSpace(l.Text[start:i])
			fields = append(fields, Field{strings.Trim(text, `" `), strings.HasPrefix(text, `"`)})
			start = i + 1
		case l.Text[i] == '"':
			inQuotes = !inQuotes
		}
	}
	return fields
}

// Text returns field i.
func (f Fields) Text(i int) string {
	if i < 0 || i >= len(f) {
		return ""
	}
	return f[i].Text
}

// Int returns field i as a decimal number, or -1 if it is none.
func (f Fields) Int(i int) int {
	n, err := strconv.ParseUint(f.Text(i), 10, 31)
	if err != nil {
		return -1
	}
	return int(n)
}

// Hex returns field i as a hexadecimal number of so many bits, or 0 if it is none.
func (f Fields) Hex(i, bits int) uint64 {
	n, err := strconv.ParseUint(f.Text(i), 16, bits)
	if err != nil {
		return 0
	}
	return n
}

// Refusal is a final result other than OK.
type Refusal struct {
	Result string // the whole line, such as "+CME ERROR: 10" or "BUSY"
	CME    int    // the error number of TS 27.007 9.2, or -1
}

func (r *Refusal) Error() string { return "the modem answered " + r.Result }

// The CME errors that are acted on.
const (
	CMENoSIM      = 10
	CMENeedsPIN   = 11
	CMENeedsPUK   = 12
	CMESIMFailure = 13
	CMESIMBusy    = 14
	CMEWrongSIM   = 15
)

// cmeByText serves modems that give errors in words whatever +CMEE says.
var cmeByText = map[string]int{
	"sim not inserted": CMENoSIM,
	"sim pin required": CMENeedsPIN,
	"sim puk required": CMENeedsPUK,
	"sim failure":      CMESIMFailure,
	"sim busy":         CMESIMBusy,
	"sim wrong":        CMEWrongSIM,
}

// EndsCall reports whether the line is one of the results that say a call is
// over. They are final for a command that dials, and otherwise unsolicited.
func (l Line) EndsCall() bool {
	switch l.Name {
	case "NO CARRIER", "BUSY", "NO ANSWER", "NO DIALTONE":
		return true
	}
	return false
}

// result reports whether the line ends a command, and with what error.
func (l Line) result(dialling bool) (final bool, err error) {
	switch l.Name {
	case "OK":
		return true, nil
	case "ERROR", "COMMAND NOT SUPPORT", "NA":
		return true, &Refusal{l.Name, -1}
	case "+CMS ERROR":
		return true, &Refusal{l.Name + ": " + l.Text, -1}
	case "+CME ERROR":
		code, ok := cmeByText[strings.ToLower(l.Text)]
		if !ok {
			code = l.Fields().Int(0)
		}
		return true, &Refusal{l.Name + ": " + l.Text, code}
	}
	if dialling && l.EndsCall() {
		return true, &Refusal{l.Name, -1}
	}
	return false, nil
}

func (l Line) isEcho() bool {
	return l.Name == "AT" || strings.HasPrefix(l.Name, "AT") && strings.IndexByte("+^ADEH", l.Name[2]) >= 0
}

// mask hides a PIN, and any run of hexadecimal digits that is long enough to
// hold a key. The run's last four digits, a status word, stay. Files read by
// +CRSM hold no keys.
func mask(line string) string {
	const keyDigits, statusDigits = 32, 4
	if strings.Contains(strings.ToUpper(line), "CPIN=") {
		return `AT+CPIN="****"`
	}
	if len(line) < keyDigits || ParseLine(line).Name == "+CRSM" {
		return line
	}
	var masked strings.Builder
	for line != "" {
		run := len(line) - len(strings.TrimLeft(line, "0123456789ABCDEFabcdef"))
		if run >= keyDigits {
			masked.WriteString("****")
			line, run = line[run-statusDigits:], statusDigits
		}
		run = max(run, 1)
		masked.WriteString(line[:run])
		line = line[run:]
	}
	return masked.String()
}

// MaxLine is the length of the longest line; a longer one is dropped. The
// longest in real use, 256 bytes from the SIM, has about 540 characters.
const MaxLine = 2048

// splitter cuts a stream into lines at every CR and LF.
type splitter struct {
	line     []byte
	overlong bool
}

// feed takes one byte, and returns the line that it completes, if any. Bytes
// that are not printable ASCII, as a UART gives at power-up, are left out.
func (s *splitter) feed(b byte) string {
	switch {
	case b == '\r' || b == '\n':
		line, overlong := strings.TrimSpace(string(s.line)), s.overlong
		s.line, s.overlong = s.line[:0], false
		if !overlong {
			return line
		}
	case len(s.line) == MaxLine:
		s.overlong = true
	case printable(rune(b)):
		s.line = append(s.line, b)
	}
	return ""
}

func printable(r rune) bool { return r >= ' ' && r <= '~' }
