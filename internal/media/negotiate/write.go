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
		s.written = text
	}
	return fmt.Appendf(nil, "v=0\r\no=- %d %d %s\r\n%s", s.id, s.version, s.address(), s.written)
}

func (s *State) address() string {
	addr := s.policy.Local.Addr().WithZone("")
	if addr.Is6() {
		return "IN IP6 " + addr.String()
	}
	return "IN IP4 " + addr.String()
}

// describe returns all that follows the o= line.
func (s *State) describe(ours ourStream) string {
	var out strings.Builder
	bandwidth := s.policy.bandwidth(ours.formats)
	fmt.Fprintf(&out, "s=-\r\nc=%s\r\nb=AS:%d\r\nt=%d %d\r\n", s.address(), bandwidth, s.timing[0], s.timing[1])
	for i, m := range s.lines {
		if i != s.speech {
			fmt.Fprintf(&out, "m=%s 0 %s %s\r\n", m.media, m.proto, strings.Join(m.formats, " "))
			continue
		}
		fmt.Fprintf(&out, "m=audio %d %s %s\r\n", s.policy.Local.Port(), strings.ToUpper(m.proto), numbers(ours.formats))
		fmt.Fprintf(&out, "b=AS:%d\r\nb=RS:%d\r\nb=RR:%d\r\n", bandwidth, ours.senderRTCP, ours.receiverRTCP)
		fmt.Fprintf(&out, "a=%s\r\n", strings.Join(s.attributes(ours), "\r\na="))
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
