// Package body reads and writes what SIP messages carry: multipart bodies,
// PIDF-LO, eCall control blocks, 3GPP XML and registration state.
package body

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"mime/multipart"
	"net/url"
	"slices"
	"strings"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/ims/internal/message"
)

// Media types.
const (
	TypeSDP     = "application/sdp"
	TypePIDF    = "application/pidf+xml"
	TypeMSD     = "application/EmergencyCallData.eCall.MSD"
	TypeControl = "application/EmergencyCallData.Control+xml"
	Type3GPP    = "application/3gpp-ims+xml"
	TypeRegInfo = "application/reginfo+xml"
)

// Limits on a body that is read. What lies beyond them is ignored.
const (
	maxParts = 256
	maxDepth = 8
)

// Part is a body, or one part of a multipart body.
type Part struct {
	Type        string
	ID          string // the Content-ID without its brackets
	Disposition string // only written
	Data        []byte
}

// NewID returns a fresh Content-ID.
func NewID() string { return message.NewToken() + "@ivs.invalid" }

// BareID reduces a Content-ID, a cid: URL or a reference to the identifier.
func BareID(text string) string {
	if _, inner, bracketed := strings.Cut(text, "<"); bracketed { // comments may stand around it
		text, _, _ = strings.Cut(inner, ">")
	}
	text = strings.TrimSpace(text)
	if len(text) > 4 && strings.EqualFold(text[:4], "cid:") {
		text = text[4:]
	}
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// Attach makes parts the body of m. SDP on its own is sent bare; all else goes
// inside a multipart (RFC 8147 6).
func Attach(m *message.Message, parts ...Part) {
	if len(parts) == 0 {
		return
	}
	if len(parts) == 1 && parts[0].Type == TypeSDP {
		m.Add("Content-Type", TypeSDP)
		m.Body = parts[0].Data
		return
	}
	boundary := message.NewToken() // 80 random bits, drawn after the parts were made
	var b bytes.Buffer
	for _, part := range parts {
		fmt.Fprintf(&b, "--%s\r\nContent-Type: %s\r\n", boundary, part.Type)
		if part.ID != "" {
			fmt.Fprintf(&b, "Content-ID: <%s>\r\nContent-Disposition: %s\r\n", part.ID, part.Disposition)
		}
		if part.Type == TypeMSD {
			b.WriteString("Content-Transfer-Encoding: binary\r\n")
		}
		fmt.Fprintf(&b, "\r\n%s\r\n", part.Data)
	}
	fmt.Fprintf(&b, "--%s--\r\n", boundary)
	m.Add("Content-Type", "multipart/mixed;boundary="+boundary)
	m.Body = b.Bytes()
}

// Find returns the parts of m that have a media type and are not blank, however
// they are nested. Of a damaged multipart it returns what can be read.
func Find(m *message.Message, mediaType string) []Part {
	whole := Part{Type: m.Get("Content-Type"), ID: BareID(m.Get("Content-ID")), Data: m.Body}
	parts, _ := contain.Get(func() ([]Part, error) { return flatten(nil, whole, 0), nil })
	return slices.DeleteFunc(parts, func(p Part) bool {
		return !strings.EqualFold(p.Type, mediaType) || len(bytes.TrimSpace(p.Data)) == 0
	})
}

// SDP returns the session description in m, or nil.
func SDP(m *message.Message) []byte {
	if parts := Find(m, TypeSDP); len(parts) > 0 {
		return parts[0].Data
	}
	return nil
}

func flatten(parts []Part, part Part, depth int) []Part {
	mediaType, params := message.CutParams(part.Type)
	mediaType, _, _ = strings.Cut(mediaType, "(") // a comment (RFC 2045 5.1)
	part.Type = strings.ToLower(strings.Join(strings.Fields(mediaType), ""))
	if !strings.HasPrefix(part.Type, "multipart/") || depth == maxDepth {
		return append(parts, part)
	}
	reader := multipart.NewReader(bytes.NewReader(part.Data), params["boundary"])
	for len(parts) < maxParts {
		next, err := reader.NextPart()
		if err != nil {
			break
		}
		parts = flatten(parts, readPart(next), depth+1)
	}
	return parts
}

func readPart(from *multipart.Part) Part {
	var head message.Message
	for name, values := range from.Header {
		head.Add(strings.TrimSpace(name), values...)
	}
	data, _ := io.ReadAll(from) // a missing last boundary loses nothing
	if head.Has("Content-Transfer-Encoding", "base64") {
		data, _ = base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(data), nil))
	}
	return Part{Type: head.Get("Content-Type"), ID: BareID(head.Get("Content-ID")), Data: data}
}
