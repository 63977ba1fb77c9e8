package negotiate

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/sdp/v3"
)

// Description is a peer's offer or answer.
type Description struct {
	timing  [2]uint64
	lines   []mediaLine
	streams []stream // the open speech streams among the lines
}

// stream is what a peer says about one audio stream.
type stream struct {
	index      int // among the m= lines
	host       string
	port       uint16
	rtcpHost   string
	rtcpPort   uint16
	direction  direction
	bandwidth  map[string]int // AS in kbit/s; RS and RR in bit/s
	packetTime time.Duration
	payloads   []payload
}

// payload is one payload type of a stream, with its attributes as written.
type payload struct {
	number       uint8
	rtpmap, fmtp string
}

// Parse reads a description in any legal spelling, and in many illegal ones.
// Its errors never quote the text.
func Parse(body []byte) (*Description, error) {
	form, err := normalise(body)
	if err != nil {
		return nil, fmt.Errorf("bad SDP: %w", err)
	}
	var parsed sdp.SessionDescription
	if parsed.UnmarshalString(form.text) != nil || len(parsed.MediaDescriptions) != len(form.streams) {
		return nil, errors.New("bad SDP: it cannot be parsed")
	}
	d := &Description{timing: form.timing, lines: form.streams}
	for i, media := range parsed.MediaDescriptions {
		if media.MediaName.Port.Value != 0 {
			d.streams = append(d.streams, readStream(&parsed, i, form.streams[i].formats))
		}
	}
	if len(d.streams) == 0 {
		return nil, errors.New("the SDP has no open audio stream over RTP/AVP")
	}
	return d, nil
}

// Resolve replaces host names with the addresses that lookUp gives. A name for
// which it gives none stays, and its stream cannot be agreed on.
func (d *Description) Resolve(lookUp func(name string) (netip.Addr, bool)) {
	for i := range d.streams {
		for _, host := range []*string{&d.streams[i].host, &d.streams[i].rtcpHost} {
			if _, err := netip.ParseAddr(*host); err == nil || *host == "" {
				continue
			}
			if addr, ok := lookUp(*host); ok {
				*host = addr.String()
			}
		}
	}
}

// readStream reads the session level first, for the media level overrides it.
func readStream(session *sdp.SessionDescription, index int, formats []string) stream {
	media := session.MediaDescriptions[index]
	s := stream{
		index: index, port: uint16(media.MediaName.Port.Value),
		direction: sendAndReceive, bandwidth: map[string]int{},
	}
	for _, c := range []*sdp.ConnectionInformation{session.ConnectionInformation, media.ConnectionInformation} {
		if c != nil && c.Address != nil {
			s.host = strings.Trim(c.Address.Address, "[]")
		}
	}
	for _, b := range slices.Concat(session.Bandwidth, media.Bandwidth) {
		s.bandwidth[b.Type] = int(b.Bandwidth)
	}
	for _, text := range formats {
		if number, ok := payloadNumber(text); ok && s.payload(number) == nil {
			s.payloads = append(s.payloads, payload{number: number})
		}
	}
	s.readAttributes(slices.Concat(session.Attributes, media.Attributes))
	return s
}

func (s *stream) readAttributes(attributes []sdp.Attribute) {
	wanted, longest := defaultPacketTime, maxSentPacketTime
	for _, a := range attributes {
		fields := strings.Fields(a.Value)
		if d, ok := parseDirection(a.Key); ok {
			s.direction = d
		}
		if len(fields) == 0 {
			continue
		}
		switch a.Key {
		case "rtpmap", "fmtp":
			s.describePayload(a.Key, fields)
		case "ptime":
			wanted = parseMilliseconds(fields[0], wanted)
		case "maxptime":
			longest = parseMilliseconds(fields[0], longest)
		case "rtcp": // RFC 3605: a port, then perhaps "IN IP4 host"
			if port, err := strconv.ParseUint(fields[0], 10, 16); err == nil {
				s.rtcpPort = uint16(port)
			}
			if len(fields) == 4 {
				s.rtcpHost = fields[3]
			}
		}
	}
	s.packetTime = max(min(wanted, longest, maxSentPacketTime), minSentPacketTime)
}

func (s *stream) describePayload(key string, fields []string) {
	number, ok := payloadNumber(fields[0])
	p := s.payload(number)
	switch {
	case !ok || p == nil:
	case key == "rtpmap":
		p.rtpmap = strings.Join(fields[1:], "")
	default:
		p.fmtp = strings.Join(fields[1:], "")
	}
}

func (s *stream) payload(number uint8) *payload {
	for i := range s.payloads {
		if s.payloads[i].number == number {
			return &s.payloads[i]
		}
	}
	return nil
}

func payloadNumber(text string) (uint8, bool) {
	number, err := strconv.ParseUint(text, 10, 7)
	return uint8(number), err == nil
}

func parseMilliseconds(text string, otherwise time.Duration) time.Duration {
	if d, err := time.ParseDuration(text + "ms"); err == nil && d > 0 {
		return d.Truncate(time.Millisecond)
	}
	return otherwise
}

// direction is what the writer of a description is willing to do.
type direction struct{ send, receive bool }

var sendAndReceive = direction{send: true, receive: true}

func parseDirection(attribute string) (direction, bool) {
	for _, d := range []direction{sendAndReceive, {send: true}, {receive: true}, {}} {
		if attribute == d.String() {
			return d, true
		}
	}
	return direction{}, false
}

// facing returns what is left of d when the other end has said peer.
func (d direction) facing(peer direction) direction {
	return direction{send: d.send && peer.receive, receive: d.receive && peer.send}
}

func (d direction) String() string {
	switch {
	case d.send && d.receive:
		return "sendrecv"
	case d.send:
		return "sendonly"
	case d.receive:
		return "recvonly"
	default:
		return "inactive"
	}
}
