// Package sipmsg reads and writes SIP, MIME and SDP for the simulated network.
//
// It shares no code with the firmware's SIP stack, so that a mistake there
// cannot cancel out here, and it keeps header values as they were sent, which
// a conformance check needs and a user agent's parser does not give.
package sipmsg

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Field is one header line.
type Field struct{ Name, Value string }

// Header is a list of header lines in wire order. Names match without regard
// to case.
type Header []Field

// Lines returns the value of every line with that name.
func (h Header) Lines(name string) []string {
	var lines []string
	for _, f := range h {
		if strings.EqualFold(f.Name, name) {
			lines = append(lines, f.Value)
		}
	}
	return lines
}

// Get returns the lines with that name as one value (RFC 3261 7.3.1).
func (h Header) Get(name string) string { return strings.Join(h.Lines(name), ", ") }

// Has reports whether there is a line with that name, even an empty one.
func (h Header) Has(name string) bool { return len(h.Lines(name)) > 0 }

// List returns the entries of a comma-separated header.
func (h Header) List(name string) []string { return split(h.Get(name), ',') }

// First returns the first entry of a comma-separated header, or "".
func (h Header) First(name string) string {
	if list := h.List(name); len(list) > 0 {
		return list[0]
	}
	return ""
}

// Lists reports whether token, parameters aside, is an entry of the header.
func (h Header) Lists(name, token string) bool {
	return slices.ContainsFunc(h.List(name), func(entry string) bool {
		value, _ := CutParams(entry)
		return strings.EqualFold(value, token)
	})
}

// Add appends a line for each value.
func (h *Header) Add(name string, values ...string) {
	for _, value := range values {
		*h = append(*h, Field{name, value})
	}
}

// Set replaces the lines with that name.
func (h *Header) Set(name string, values ...string) {
	*h = slices.DeleteFunc(*h, func(f Field) bool { return strings.EqualFold(f.Name, name) })
	h.Add(name, values...)
}

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")

func (h Header) writeTo(b *bytes.Buffer) {
	for _, f := range h {
		b.WriteString(f.Name + ": " + lineBreaks.Replace(f.Value) + "\r\n")
	}
}

// Message is a request, or a response if Status is not 0.
type Message struct {
	Method, URI string
	Status      int
	Reason      string
	Header
	Body []byte
}

// StartLine returns the first line without the protocol version.
func (m *Message) StartLine() string {
	if m.Status != 0 {
		return fmt.Sprintf("%d %s", m.Status, m.Reason)
	}
	return m.Method + " " + m.URI
}

// Bytes returns the message for the wire, with the body's Content-Length.
func (m *Message) Bytes() []byte {
	var b bytes.Buffer
	if line := lineBreaks.Replace(m.StartLine()); m.Status != 0 {
		b.WriteString(version + " " + line + "\r\n")
	} else {
		b.WriteString(line + " " + version + "\r\n")
	}
	header := slices.Clone(m.Header)
	header.Set("Content-Length", strconv.Itoa(len(m.Body)))
	header.writeTo(&b)
	b.WriteString("\r\n")
	b.Write(m.Body)
	return b.Bytes()
}

// CallID returns the Call-ID.
func (m *Message) CallID() string { return m.Get("Call-ID") }

// Address returns the first entry of a header such as From or Contact.
func (m *Message) Address(name string) Address { return ParseAddress(m.First(name)) }

// Tag returns the tag of the From or To header.
func (m *Message) Tag(name string) string { return m.Address(name).Params.Get("tag") }

// Via returns the topmost Via.
func (m *Message) Via() Via { return ParseVia(m.First("Via")) }

// CSeq returns the sequence number and its method, which is "" if the header
// is missing or malformed.
func (m *Message) CSeq() (number uint32, method string) {
	fields := strings.Fields(m.Get("CSeq"))
	if len(fields) != 2 {
		return 0, ""
	}
	n, err := strconv.ParseUint(fields[0], 10, 31)
	if err != nil {
		return 0, ""
	}
	return uint32(n), fields[1]
}

// Transaction returns a key that a request, its repeats and its responses share.
func (m *Message) Transaction() string {
	number, method := m.CSeq()
	return fmt.Sprint(m.CallID(), " ", m.Via().Params.Get("branch"), " ", number, " ", method)
}

// Identity returns a key that only a message's repeats share with it.
func (m *Message) Identity() string {
	return fmt.Sprint(m.Transaction(), " ", m.Status, " ", m.Tag("To"), " ", m.Get("RSeq"))
}

// Incomplete names a header that every message needs (RFC 3261 8.1.1) and that
// is missing or unusable in this one, or returns "".
func (m *Message) Incomplete() string {
	for _, name := range []string{"Via", "From", "To", "Call-ID"} {
		if m.Get(name) == "" {
			return name
		}
	}
	if _, method := m.CSeq(); method == "" || m.Status == 0 && method != m.Method {
		return "CSeq"
	}
	return ""
}
