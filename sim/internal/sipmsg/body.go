package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"slices"
	"strings"
)

// The media types of an eCall.
const (
	TypeSDP       = "application/sdp"
	TypePIDF      = "application/pidf+xml"
	TypeMSD       = "application/EmergencyCallData.eCall.MSD"
	TypeControl   = "application/EmergencyCallData.Control+xml"
	Type3GPP      = "application/3gpp-ims+xml"
	TypeRegInfo   = "application/reginfo+xml"
	TypeMultipart = "multipart/mixed"
)

// The names of RFC 8147.
const (
	MSDPackage     = "EmergencyCallData.eCall.MSD"
	ControlPurpose = "EmergencyCallData.Control"
	ControlSpace   = "urn:ietf:params:xml:ns:EmergencyCallData:control"
)

// Part is a body or one part of it.
type Part struct {
	Header
	Body []byte
}

// Is reports whether the Content-Type is mediaType.
func (h Header) Is(mediaType string) bool { return h.Lists("Content-Type", mediaType) }

// ID returns the Content-ID without its brackets.
func (p Part) ID() string { return strings.Trim(p.Get("Content-ID"), "<>") }

// Names reports whether uri is a cid URL that names the part (RFC 2392).
func (p Part) Names(uri string) bool {
	scheme, id, _ := strings.Cut(uri, ":")
	return strings.EqualFold(scheme, "cid") && id != "" && unescape(id) == p.ID()
}

// Parts returns the parts of a multipart body, any other body as one part, and
// no body as none. With an error come the parts before the fault.
func (m *Message) Parts() ([]Part, error) {
	if len(m.Body) == 0 {
		return nil, nil
	}
	mediaType, params := CutParams(m.Get("Content-Type"))
	if mediaType == "" {
		return nil, errors.New("a body without Content-Type")
	}
	if !strings.HasPrefix(strings.ToLower(mediaType), "multipart/") {
		return []Part{{m.Header, m.Body}}, nil
	}

	var parts []Part
	reader := multipart.NewReader(bytes.NewReader(m.Body), params.Get("boundary"))
	for len(parts) <= maxParts {
		part, err := readPart(reader)
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a body that was cut short
			return parts, nil
		}
		if err != nil {
			return parts, fmt.Errorf("part %d: %w", len(parts)+1, err)
		}
		parts = append(parts, part)
	}
	return parts, fmt.Errorf("over %d parts", maxParts)
}

func readPart(reader *multipart.Reader) (Part, error) {
	raw, err := reader.NextRawPart()
	if err != nil {
		return Part{}, err
	}
	var part Part
	for _, name := range slices.Sorted(maps.Keys(raw.Header)) {
		part.Add(name, raw.Header[name]...)
	}
	part.Body, err = io.ReadAll(raw)
	return part, err
}

// Part returns the first part of that type, or nil.
func (m *Message) Part(mediaType string) *Part {
	parts, _ := m.Parts()
	if i := slices.IndexFunc(parts, func(p Part) bool { return p.Is(mediaType) }); i >= 0 {
		return &parts[i]
	}
	return nil
}

// NewPart returns a part with no header but its type.
func NewPart(mediaType string, body []byte) Part {
	return Part{Header{{"Content-Type", mediaType}}, body}
}

// SetBody gives the message a body that is not multipart.
func (m *Message) SetBody(mediaType string, body []byte) {
	m.Set("Content-Type", mediaType)
	m.Body = body
}

// SetParts gives the message a multipart/mixed body.
func (m *Message) SetParts(parts ...Part) {
	boundary := "part"
	for slices.ContainsFunc(parts, func(p Part) bool { return bytes.Contains(p.Body, []byte("--"+boundary)) }) {
		boundary += "x"
	}
	var b bytes.Buffer
	for _, part := range parts {
		b.WriteString("--" + boundary + "\r\n")
		part.writeTo(&b)
		b.WriteString("\r\n")
		b.Write(part.Body)
		b.WriteString("\r\n")
	}
	b.WriteString("--" + boundary + "--\r\n")
	m.SetBody(TypeMultipart+";boundary="+boundary, b.Bytes())
}
