package sipmsg

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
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
	token      = regexp.MustCompile("^[A-Za-z0-9.!%*_+`'~-]+$")
	endOfHead  = regexp.MustCompile(`\r?\n\r?\n`)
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
	data = bytes.TrimLeft(data, "\r\n")
	end := endOfHead.FindIndex(data)
	if end == nil {
		return nil, errors.New("no empty line ends the header")
	}
	lines := strings.Split(folding.ReplaceAllString(string(data[:end[0]]), " "), "\n")
	if len(lines) > maxFields {
		return nil, fmt.Errorf("over %d header lines", maxFields)
	}

	m := &Message{Body: data[end[1]:]}
	if err := m.parseStartLine(strings.TrimSpace(lines[0])); err != nil {
		return nil, err
	}
	for i, line := range lines[1:] {
		name, value, found := strings.Cut(line, ":")
		if name = strings.TrimSpace(name); !found || !token.MatchString(name) {
			return nil, fmt.Errorf("line %d is not a header", i+2)
		}
		if long, ok := longNames[strings.ToLower(name)]; ok {
			name = long
		}
		m.Add(name, strings.TrimSpace(value))
	}
	return m, nil
}

func (m *Message) parseStartLine(line string) error {
	first, rest, _ := strings.Cut(line, " ")
	second, third, _ := strings.Cut(rest, " ")
	switch {
	case strings.EqualFold(first, version) && statusCode.MatchString(second):
		m.Status, _ = strconv.Atoi(second)
		m.Reason = third
	case strings.EqualFold(third, version) && token.MatchString(first) && second != "":
		m.Method, m.URI = first, second
	default:
		return errors.New("the first line is neither a request nor a status line")
	}
	return nil
}

// Ping is the keep-alive of RFC 5626 3.5.1 on a stream.
const Ping = "\r\n\r\n"

// ReadFrame returns the next message or Ping from a stream. After an error the
// stream cannot be read further; the bytes at fault come with it.
func ReadFrame(r *bufio.Reader) ([]byte, error) {
	var frame []byte
	for {
		line, err := r.ReadSlice('\n')
		frame = append(frame, line...)
		switch {
		case len(frame) > MaxSize:
			return frame, ErrTooLarge
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return frame, err
		case string(frame) == Ping:
			return frame, nil
		case string(frame) == "\n" || string(frame) == "\r\n\n":
			frame = nil
		case bytes.HasSuffix(frame, []byte("\n\r\n")) || bytes.HasSuffix(frame, []byte("\n\n")):
			return readBody(r, bytes.TrimLeft(frame, "\r\n"))
		}
	}
}

func readBody(r io.Reader, head []byte) ([]byte, error) {
	m, err := Parse(head)
	if err != nil || !m.Has("Content-Length") {
		return head, err
	}
	length, err := strconv.Atoi(m.First("Content-Length"))
	if err != nil || length < 0 {
		return head, errors.New("the Content-Length is not a number of bytes")
	}
	if length > MaxSize-len(head) {
		return head, ErrTooLarge
	}
	body := make([]byte, length)
	n, err := io.ReadFull(r, body)
	return append(head, body[:n]...), err
}
