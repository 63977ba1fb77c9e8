package negotiate

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// ourStream is what we say about the speech stream.
type ourStream struct {
	formats                  []format
	direction                direction
	senderRTCP, receiverRTCP int
	attributes               []string
}

// splitDirection checks a caller's attributes and takes the direction out of them.
func splitDirection(attributes []string) (d direction, rest []string, err error) {
	d = sendAndReceive
	for _, a := range attributes {
		if a == "" || strings.ContainsFunc(a, unicode.IsControl) {
			return d, nil, errors.New("an SDP attribute is empty or holds a control character")
		}
		if given, ok := parseDirection(a); ok {
			d = given
		} else {
			rest = append(rest, a)
		}
	}
	return d, rest, nil
}

// write returns our description. Its version rises only if its text has changed
// (RFC 3264 8).
func (s *State) write(ours ourStream) []byte {
	if text := s.describe(ours); text != s.written {
		s.version++
		s.written = s.describe(ours)
	}
	return []byte(s.written)
}

func (s *State) describe(ours ourStream) string {
	var out strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&out, format+"\r\n", args...) }

	address := "IN IP4 " + s.policy.Local.Addr().String()
	if s.policy.Local.Addr().Is6() {
		address = "IN IP6 " + s.policy.Local.Addr().WithZone("").String()
	}
	bandwidth := s.policy.bandwidth(ours.formats)
	line("v=0")
	line("o=- %d %d %s", s.id, s.version, address)
	line("s=-")
	line("c=%s", address)
	line("b=AS:%d", bandwidth)
	line("t=%d %d", s.timing[0], s.timing[1])
	for i, m := range s.lines {
		if i != s.speech {
			line("m=%s 0 %s %s", m.media, m.proto, strings.Join(m.formats, " "))
			continue
		}
		line("m=audio %d %s %s", s.policy.Local.Port(), strings.ToUpper(m.proto), numbers(ours.formats))
		line("b=AS:%d", bandwidth)
		line("b=RS:%d", ours.senderRTCP)
		line("b=RR:%d", ours.receiverRTCP)
		for _, a := range s.attributes(ours) {
			line("a=%s", a)
		}
	}
	return out.String()
}

func (s *State) attributes(ours ourStream) []string {
	var list []string
	for _, f := range ours.formats {
		list = append(list, f.attributes()...)
	}
	list = append(list,
		fmt.Sprintf("ptime:%d", s.policy.packetTime().Milliseconds()),
		fmt.Sprintf("maxptime:%d", MaxPacketTime.Milliseconds()))
	list = append(list, ours.attributes...)
	return append(list, ours.direction.String())
}

func numbers(formats []format) string {
	list := make([]string, len(formats))
	for i, f := range formats {
		list[i] = strconv.Itoa(int(f.number))
	}
	return strings.Join(list, " ")
}
