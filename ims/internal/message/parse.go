package message

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/ecall/ecall/ims/internal/contain"
)

// MaxSize bounds the headers of a message, and likewise its body.
const MaxSize = 128 << 10

// Parse errors never quote the message, which may hold a position.
var (
	errNotSIP     = errors.New("not a SIP message")
	errTooLarge   = errors.New("message too large")
	errTruncated  = errors.New("body shorter than Content-Length")
	errIncomplete = errors.New("faulty or missing Via, From, To, Call-ID or CSeq")
)

// parser has no header parsers, and so leaves every value as text.
var parser = sip.NewParser(sip.WithHeadersParsers(sip.HeadersParser{}))

// startLine finds a request or status line at the end of a line of text.
var startLine = regexp.MustCompile(`(?i)(?:SIP/2\.0[ \t]+([1-6]\d\d)(?:[ \t].*)?` +
	`|([a-z][\w.!%*+'~-]*)[ \t]+([a-z][\w+.-]*:\S+)[ \t]+SIP/2\.0[ \t]*)$`)

// longNames spells out the compact forms (RFC 3261 7.3.3 and later RFCs).
var longNames = map[string]string{
	"b": "Referred-By", "c": "Content-Type", "e": "Content-Encoding", "f": "From", "i": "Call-ID",
	"k": "Supported", "l": "Content-Length", "m": "Contact", "o": "Event",
	"r": "Refer-To", "t": "To", "v": "Via", "x": "Session-Expires",
}

// Parse reads the message in a datagram, and keeps no reference to it.
func Parse(data []byte) (*Message, error) {
	return contain.Get(func() (*Message, error) { return parseDatagram(data) })
}

func parseDatagram(data []byte) (*Message, error) {
	var head head
	for len(data) > 0 {
		var line []byte
		line, data, _ = bytes.Cut(data, []byte("\n"))
		if head.add(line) {
			break
		}
	}
	m, length, err := head.parse()
	switch {
	case err != nil:
		return nil, err
	case length > int64(len(data)):
		return nil, errTruncated
	case length >= 0:
		data = data[:length]
	}
	m.Body = bytes.Clone(data)
	return m, m.check()
}

// head gathers a start line and headers in the one spelling that sipgo takes.
// Junk before a start line is skipped, and a new start line starts afresh.
type head struct {
	text []byte
	uri  string
}

// add takes a line without its LF, and reports whether it ended the headers.
func (h *head) add(line []byte) (complete bool) {
	line = bytes.TrimSuffix(line, []byte("\r"))
	switch {
	case h.start(line), len(h.text) == 0:
	case len(line) == 0:
		return true
	case len(h.text) > MaxSize, bytes.IndexByte(line, '\r') >= 0:
	case line[0] == ' ', line[0] == '\t', bytes.IndexByte(line, ':') > 0:
		h.text = append(append(h.text, line...), "\r\n"...)
	}
	return false
}

func (h *head) start(line []byte) bool {
	if !bytes.Contains(line, []byte("/2.0")) {
		return false
	}
	match := startLine.FindSubmatch(line)
	if match == nil || len(h.text) > 0 && len(match[0]) != len(line) {
		return false
	}
	if status := match[1]; status != nil {
		h.text = []byte("SIP/2.0 " + string(status) + " -\r\n")
	} else {
		h.text = []byte(string(match[2]) + " " + string(match[3]) + " SIP/2.0\r\n")
	}
	h.uri = string(match[3])
	return true
}

// parse returns the message without its body, and its Content-Length or -1.
func (h *head) parse() (m *Message, length int64, err error) {
	if len(h.text) > MaxSize {
		return nil, 0, errTooLarge
	}
	parsed, _, err := parser.ParseHeaders(append(h.text, "\r\n"...), false)
	if err != nil {
		return nil, 0, errNotSIP
	}
	var headers []sip.Header
	switch parsed := parsed.(type) {
	case *sip.Request:
		m, headers = &Message{Method: string(parsed.Method), URI: h.uri}, parsed.Headers()
	case *sip.Response:
		m, headers = &Message{Status: parsed.StatusCode}, parsed.Headers()
	}
	length = -1
	for _, header := range headers {
		name := header.Name()
		if len(name) == 1 {
			name = longNames[strings.ToLower(name)]
		}
		if !strings.EqualFold(name, "Content-Length") {
			m.Add(name, header.Value())
		} else if n, ok := ParseNumber(header.Value()); ok {
			length = int64(n)
		}
	}
	return m, length, nil
}

// check makes sure that a message can be matched and answered.
func (m *Message) check() error {
	_, method := m.CSeq()
	if method == "" || m.Status == 0 && method != m.Method ||
		m.Via().Host == "" || m.Get("From") == "" || m.Get("To") == "" || m.CallID() == "" {
		return errIncomplete
	}
	return nil
}
