// Package message reads and writes SIP messages.
//
// Header values stay text and are taken apart on demand. sipgo's typed headers
// lose or refuse legal spellings, and a value that is only echoed, such as a Via
// or a Record-Route, has to go back as it came.
package message

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
)

// Message is a request or, if Status is set, a response.
type Message struct {
	Method  string
	URI     string
	Status  int
	Headers []Header // without Content-Length, which Bytes works out
	Body    []byte
}

// Header is one header line.
type Header struct{ Name, Value string }

// NewRequest starts a request.
func NewRequest(method, uri string) *Message {
	m := &Message{Method: method, URI: uri, Headers: make([]Header, 0, 24)}
	m.Add("Max-Forwards", "70")
	return m
}

// NewToken returns an unguessable text for a tag, branch, Call-ID or boundary.
func NewToken() string { return strings.ToLower(rand.Text()[:16]) }

// Add appends one header line for each value that is not empty.
func (m *Message) Add(name string, values ...string) {
	for _, value := range values {
		if value != "" {
			m.Headers = append(m.Headers, Header{name, value})
		}
	}
}

// Copy appends the lines of another message that have the given names.
func (m *Message) Copy(from *Message, names ...string) {
	for _, name := range names {
		m.Add(name, from.Lines(name)...)
	}
}

// Get returns the first line of a header, or "".
func (m *Message) Get(name string) string {
	for _, h := range m.Headers {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// Lines returns every line of a header.
func (m *Message) Lines(name string) []string {
	var lines []string
	for _, h := range m.Headers {
		if strings.EqualFold(h.Name, name) {
			lines = append(lines, h.Value)
		}
	}
	return lines
}

// List returns the comma-separated entries of every line of a header.
func (m *Message) List(name string) []string {
	var entries []string
	for _, line := range m.Lines(name) {
		entries = append(entries, split(line, ',')...)
	}
	return entries
}

// Has reports whether a header lists a token, whatever its case and parameters.
func (m *Message) Has(name, token string) bool {
	for _, entry := range m.List(name) {
		if value, _ := CutParams(entry); strings.EqualFold(value, token) {
			return true
		}
	}
	return false
}

// Supports reports whether the sender supports or requires an extension.
func (m *Message) Supports(tag string) bool { return m.Has("Supported", tag) || m.Has("Require", tag) }

// Number returns the value of a header that starts with a number.
func (m *Message) Number(name string) (uint32, bool) { return ParseNumber(m.Get(name)) }

// CallID returns the Call-ID.
func (m *Message) CallID() string { return m.Get("Call-ID") }

// CSeq returns the sequence number and its method, which is "" if it is faulty.
func (m *Message) CSeq() (uint32, string) {
	fields := strings.Fields(m.Get("CSeq"))
	if len(fields) != 2 {
		return 0, ""
	}
	seq, err := strconv.ParseUint(fields[0], 10, 32)
	if err != nil {
		return 0, ""
	}
	return uint32(seq), strings.ToUpper(fields[1])
}

// AddCSeq appends the CSeq of a request.
func (m *Message) AddCSeq(seq uint32) { m.Add("CSeq", fmt.Sprintf("%d %s", seq, m.Method)) }

// Tag returns the tag of From or To.
func (m *Message) Tag(name string) string { return ParseAddress(m.Get(name)).Params["tag"] }

// Via returns the topmost Via.
func (m *Message) Via() Via {
	if entries := split(m.Get("Via"), ','); len(entries) > 0 {
		return parseVia(entries[0])
	}
	return Via{}
}

// Provisional reports whether m is a 1xx response.
func (m *Message) Provisional() bool { return m.Status/100 == 1 }

// Success reports whether m is a 2xx response.
func (m *Message) Success() bool { return m.Status/100 == 2 }

// oneLine keeps text from outside from starting a header of its own.
var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

// Bytes returns the message as it is sent.
func (m *Message) Bytes() []byte {
	b := make([]byte, 0, 64*len(m.Headers)+len(m.Body)+128)
	if m.Status != 0 {
		b = append(b, StatusLine(m.Status)...)
	} else {
		b = fmt.Appendf(b, "%s %s SIP/2.0\r\n", m.Method, oneLine.Replace(m.URI))
	}
	for _, h := range m.Headers {
		b = append(b, h.Name...)
		b = append(b, ": "...)
		b = append(b, oneLine.Replace(h.Value)...)
		b = append(b, "\r\n"...)
	}
	b = fmt.Appendf(b, "Content-Length: %d\r\n\r\n", len(m.Body))
	return append(b, m.Body...)
}

// StatusLine returns the first line of a response, with its end.
func StatusLine(status int) string {
	return fmt.Sprintf("SIP/2.0 %d %s\r\n", status, cmp.Or(reasons[status], "Failed"))
}

// reasons holds the phrase of each status that a UE sends.
var reasons = map[int]string{
	100: "Trying",
	180: "Ringing",
	183: "Session Progress",
	200: "OK",
	202: "Accepted",
	400: "Bad Request",
	403: "Forbidden",
	405: "Method Not Allowed",
	415: "Unsupported Media Type",
	420: "Bad Extension",
	469: "Bad Info Package",
	480: "Temporarily Unavailable",
	481: "Call/Transaction Does Not Exist",
	482: "Loop Detected",
	486: "Busy Here",
	487: "Request Terminated",
	488: "Not Acceptable Here",
	491: "Request Pending",
	500: "Server Internal Error",
}
