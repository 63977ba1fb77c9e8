package sipmsg

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The limits of what is read. An eCall INVITE has 3 kB, 25 lines and 3 parts.
const (
	MaxSize   = 128 << 10
	maxFields = 512
	maxParts  = 64
)

const version = "SIP/2.0"

// ErrTooLarge is matched by the error for a message of over MaxSize bytes.
var ErrTooLarge = fmt.Errorf("message of over %d bytes", MaxSize)

var (
	folding    = regexp.MustCompile(`[ \t]*\r?\n[ \t]+`)
	statusCode = regexp.MustCompile(`^[1-6]\d\d$`)
)

// longNames undoes the compact forms of RFC 3261 7.3.3 and its extensions.
var longNames = map[string]string{
	"a": "Accept-Contact", "c": "Content-Type", "e": "Content-Encoding", "f": "From", "i": "Call-ID",
	"k": "Supported", "l": "Content-Length", "m": "Contact", "o": "Event", "s": "Subject", "t": "To",
	"u": "Allow-Events", "v": "Via", "x": "Session-Expires",
}

// Parse reads one whole message. The body is all that follows the header,
// whatever Content-Length says, and shares its memory with data.
func Parse(data []byte) (*Message, error) {
	if len(data) > MaxSize {
		return nil, ErrTooLarge
	}
	m, err := read(data)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Salvage returns what can be read of a message that is malformed or cut short. If
// that is not even the first line, it has neither Method nor Status.
func Salvage(data []byte) *Message {
	m, _ := read(data[:min(len(data), MaxSize)])
	return m
}

// Unusable says why a message cannot be acted on, or returns nil.
func Unusable(data []byte) error {
	m, err := Parse(data)
	if err != nil {
		return err
	}
	if name := m.Incomplete(); name != "" {
		return fmt.Errorf("it has no usable %s header", name)
	}
	length, err := m.contentLength()
	if length > len(m.Body) {
		return shortBody(len(m.Body), length)
	}
	return err
}

var errNoEmptyLine = errors.New("no empty line ends the header")

// read goes on past a fault, and returns the first.
func read(data []byte) (m *Message, err error) {
	data = bytes.TrimLeft(data, "\r\n")
	end := headLength(data, 0)
	m = &Message{Body: data[end:]}
	if end == 0 { // the last line may be cut, and so is left out
		m.Body, end, err = nil, bytes.LastIndexByte(data, '\n')+1, errNoEmptyLine
	}
	head := strings.TrimRight(string(data[:end]), "\r\n")
	if strings.Contains(head, "\n ") || strings.Contains(head, "\n\t") {
		head = folding.ReplaceAllString(head, " ")
	}
	lines := strings.Split(head, "\n")
	if len(lines) > maxFields {
		lines, err = lines[:maxFields], fmt.Errorf("over %d header lines", maxFields)
	}

	err = cmp.Or(err, m.parseStartLine(strings.TrimSpace(lines[0])))
	for i, line := range lines[1:] {
		name, value, found := strings.Cut(line, ":")
		if name = strings.TrimSpace(name); !found || !isToken(name) {
			err = cmp.Or(err, fmt.Errorf("line %d is not a header", i+2))
			continue
		}
		if len(name) == 1 {
			name = cmp.Or(longNames[strings.ToLower(name)], name)
		}
		m.Add(name, strings.TrimSpace(value))
	}
	return m, err
}

func isToken(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune(".!%*_+`'~-", r)
	})
}

func (m *Message) parseStartLine(line string) error {
	first, rest, _ := strings.Cut(line, " ")
	second, third, _ := strings.Cut(rest, " ")
	switch {
	case strings.EqualFold(first, version) && statusCode.MatchString(second):
		m.Status, _ = strconv.Atoi(second)
		m.Reason = third
	case strings.EqualFold(third, version) && isToken(first) && second != "":
		m.Method, m.URI = first, second
	default:
		if isToken(first) && strings.Contains(strings.ToUpper(rest), " SIP/") { // for Salvage
			m.Method, m.URI = first, second
		}
		return errors.New("the first line is neither a request nor a status line")
	}
	return nil
}
