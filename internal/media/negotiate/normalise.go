package negotiate

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Limits on a description. Real ones have a few kilobytes and a few streams.
const (
	maxBytes   = 64 << 10
	maxStreams = 64
	maxFormats = 128
)

// mediaLine is an m= line as the peer wrote it.
type mediaLine struct {
	media, port, proto string
	formats            []string
}

// isSpeech reports whether the stream is one that we could carry. AVPF works
// with AVP when no feedback is agreed (RFC 4585 5).
func (m mediaLine) isSpeech() bool {
	return strings.EqualFold(m.media, "audio") &&
		(strings.EqualFold(m.proto, "RTP/AVP") || strings.EqualFold(m.proto, "RTP/AVPF"))
}

// normalForm is a description cut down to what pion/sdp accepts and we use.
type normalForm struct {
	text    string
	timing  [2]uint64
	streams []mediaLine
}

// section is the lines that matter of the session level or of one stream.
type section struct {
	head, connection       string
	bandwidths, attributes []string
}

// normalise rewrites a description for pion/sdp, which refuses lines out of
// order, a missing t= or last line end, and media, transports and bandwidth
// types that it has not heard of.
func normalise(body []byte) (normalForm, error) {
	if len(body) > maxBytes {
		return normalForm{}, fmt.Errorf("it has %d bytes and the limit is %d", len(body), maxBytes)
	}
	var form normalForm
	sections := []section{{head: "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-"}}
	text := strings.TrimPrefix(string(body), "\ufeff")
	for line := range strings.FieldsFuncSeq(text, isLineEnd) {
		kind, value, _ := strings.Cut(line, "=")
		switch kind = strings.ToLower(strings.TrimSpace(kind)); kind {
		case "m":
			head, err := form.addStream(strings.Fields(value))
			if err != nil {
				return normalForm{}, err
			}
			sections = append(sections, section{head: head})
		case "t":
			form.setTiming(strings.Fields(value))
		default:
			sections[len(sections)-1].add(kind, value)
		}
	}
	form.text = join(sections)
	return form, nil
}

func isLineEnd(r rune) bool { return r == '\r' || r == '\n' || r == 0 }

// addStream notes an m= line and returns the one that stands in for it.
func (f *normalForm) addStream(fields []string) (string, error) {
	switch {
	case len(f.streams) == maxStreams:
		return "", fmt.Errorf("it has more than %d m= lines", maxStreams)
	case len(fields) < 3:
		return "", errors.New("an m= line lacks its port or transport")
	case len(fields) > 3+maxFormats:
		return "", fmt.Errorf("an m= line has more than %d formats", maxFormats)
	}
	m := mediaLine{media: fields[0], proto: fields[2], formats: fields[3:]}
	m.port, _, _ = strings.Cut(fields[1], "/")
	if len(m.formats) == 0 {
		m.formats = []string{"0"} // some peers list none in a stream that they refuse
		m.port = "0"
	}
	f.streams = append(f.streams, m)
	if !m.isSpeech() {
		return "m=application 0 UDP 0", nil
	}
	if _, err := strconv.ParseUint(m.port, 10, 16); err != nil {
		return "", errors.New("the port of an m=audio line is not a number up to 65535")
	}
	return "m=audio " + m.port + " RTP/AVP 0", nil
}

func (f *normalForm) setTiming(fields []string) {
	for i := range min(len(fields), len(f.timing)) {
		f.timing[i], _ = strconv.ParseUint(fields[i], 10, 64) // a bad time is no reason to refuse a call
	}
}

func (s *section) add(kind, value string) {
	name, rest, _ := strings.Cut(value, ":")
	name, rest = strings.TrimSpace(name), strings.TrimSpace(rest)
	switch kind {
	case "c":
		// The address shows its own type; a TTL or a count may follow it.
		if fields := strings.Fields(value); len(fields) >= 3 && s.connection == "" {
			host, _, _ := strings.Cut(fields[2], "/")
			s.connection = "c=IN IP4 " + host
		}
	case "b":
		name = strings.ToUpper(name)
		if _, err := strconv.ParseUint(rest, 10, 31); err == nil && slices.Contains([]string{"AS", "RS", "RR"}, name) {
			s.bandwidths = append(s.bandwidths, "b="+name+":"+rest)
		}
	case "a":
		if name != "" {
			s.attributes = append(s.attributes, "a="+strings.ToLower(name)+":"+rest)
		}
	}
}

func join(sections []section) string {
	var lines []string
	for i, s := range sections {
		lines = append(lines, s.head)
		if s.connection != "" {
			lines = append(lines, s.connection)
		}
		lines = append(lines, s.bandwidths...)
		if i == 0 {
			lines = append(lines, "t=0 0")
		}
		lines = append(lines, s.attributes...)
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}
