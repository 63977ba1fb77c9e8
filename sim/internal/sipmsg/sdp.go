package sipmsg

import (
	"net/netip"
	"strconv"
	"strings"
)

// Lines are the lines of one section of a session description.
type Lines []string

// All returns what follows prefix in each line that starts with it.
func (l Lines) All(prefix string) []string {
	var values []string
	for _, line := range l {
		if value, ok := strings.CutPrefix(line, prefix); ok {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

// Get returns what follows prefix in the first line that starts with it, or "".
func (l Lines) Get(prefix string) string {
	if values := l.All(prefix); len(values) > 0 {
		return values[0]
	}
	return ""
}

// SDP is a session description (RFC 4566).
type SDP struct {
	Session Lines
	Media   []Lines // each starts with its m= line
}

// SDP returns the message's session description, or nil.
func (m *Message) SDP() *SDP {
	part := m.Part(TypeSDP)
	if part == nil {
		return nil
	}
	var sdp SDP
	section := &sdp.Session
	for _, line := range strings.FieldsFunc(string(part.Body), func(r rune) bool { return r == '\r' || r == '\n' }) {
		if strings.HasPrefix(line, "m=") {
			sdp.Media = append(sdp.Media, nil)
			section = &sdp.Media[len(sdp.Media)-1]
		}
		*section = append(*section, line)
	}
	return &sdp
}

// Audio returns the first audio section, or nil.
func (s *SDP) Audio() Lines {
	for _, media := range s.Media {
		if strings.HasPrefix(media[0], "m=audio ") {
			return media
		}
	}
	return nil
}

// AudioAddr returns where audio is to be sent. It is invalid if the
// description has no audio or no well-formed IP address for it.
func (s *SDP) AudioAddr() netip.AddrPort {
	connection := s.Audio().Get("c=")
	if connection == "" {
		connection = s.Session.Get("c=")
	}
	c, m := strings.Fields(connection), strings.Fields(s.Audio().Get("m="))
	if len(c) != 3 || len(m) < 4 {
		return netip.AddrPort{}
	}
	addr, _ := netip.ParseAddr(c[2])
	port, err := strconv.ParseUint(m[1], 10, 16)
	if err != nil || c[0]+" "+c[1] != AddrType(addr) {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(addr, uint16(port))
}

// AddrType returns the network and address type of an o= or c= line.
func AddrType(addr netip.Addr) string {
	if addr.Is6() {
		return "IN IP6"
	}
	return "IN IP4"
}

// Format is one payload type of a media section.
type Format struct {
	PayloadType uint8
	Name        string // in upper case
	Rate        int
	Channels    string
	Params      Params // of a=fmtp
}

// staticFormats need no a=rtpmap (RFC 3551 6).
var staticFormats = map[string]string{"0": "PCMU/8000", "8": "PCMA/8000"}

// Formats returns a media section's payload types in order of preference.
func (l Lines) Formats() []Format {
	fields := strings.Fields(l.Get("m="))
	var formats []Format
	for _, id := range fields[min(3, len(fields)):min(3+128, len(fields))] {
		payloadType, err := strconv.ParseUint(id, 10, 7)
		if err != nil {
			continue
		}
		rtpmap := l.Get("a=rtpmap:" + id + " ")
		if rtpmap == "" {
			rtpmap = staticFormats[id]
		}
		name, rest, _ := strings.Cut(rtpmap, "/")
		rate, channels, _ := strings.Cut(rest, "/")
		format := Format{PayloadType: uint8(payloadType), Name: strings.ToUpper(name), Channels: channels}
		format.Rate, _ = strconv.Atoi(rate)
		format.Params = ParseParams(l.Get("a=fmtp:"+id+" "), ';')
		formats = append(formats, format)
	}
	return formats
}
