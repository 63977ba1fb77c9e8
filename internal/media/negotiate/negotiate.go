// Package negotiate is the SDP offer/answer model (RFC 3264) for one stream of
// speech, as IMS uses it (GSMA IR.92, RFC 4867 8). It does no I/O.
package negotiate

import (
	"errors"
	"fmt"
	"slices"
)

// State is one end of a session. It is a plain value: a caller that may yet
// fail works on a copy. A method that returns an error changes nothing.
type State struct {
	policy Policy

	id, version uint64 // of the o= line
	written     string // our latest description, from after its o= line

	lines    []mediaLine // a later offer must keep them all (RFC 3264 8)
	speech   int         // which of them is ours
	timing   [2]uint64
	meanings [lastDynamic + 1]encoding // what each payload type has stood for

	answered format // our choice in our latest answer
	inUse    encoding
	offered  []format // our latest offer
	offering direction
}

// New begins a session; id goes into the o= line.
func New(policy Policy, id uint64) State {
	return State{policy: policy, id: id, lines: []mediaLine{{media: "audio", proto: "RTP/AVP"}}}
}

// AllowEVS says whether later offers and answers may have EVS, if the policy lists it.
func (s *State) AllowEVS(allowed bool) { s.policy.noEVS = !allowed }

// Offer writes an offer of all that the policy allows. The attributes are
// further a= values for the stream; a direction among them replaces sendrecv.
func (s *State) Offer(attributes []string) ([]byte, error) {
	ours, attributes, err := splitDirection(attributes)
	if err != nil {
		return nil, err
	}
	s.offered, s.offering = s.formatsToOffer(), ours
	senders, receivers := s.policy.rtcpBandwidth()
	return s.write(ourStream{s.offered, ours, senders, receivers, attributes}), nil
}

func (s *State) formatsToOffer() []format {
	var formats []format
	add := func(e encoding) {
		if slices.ContainsFunc(formats, func(f format) bool { return f.encoding == e }) {
			return
		}
		if number, ok := s.numberFor(e); ok {
			formats = append(formats, newFormat(e, number))
		}
	}
	speech := s.policy.encodings()
	if slices.Contains(speech, s.answered.encoding) {
		formats = append(formats, s.answered) // first, so that a refresh changes nothing
	}
	for _, e := range speech {
		add(e)
	}
	for _, e := range speech {
		add(eventsAt(e.rate))
	}
	return formats
}

// numberFor returns the payload type that stands for e, taking a free one if need be.
func (s *State) numberFor(e encoding) (number uint8, ok bool) {
	if known := slices.Index(s.meanings[:], e); known >= 0 {
		return uint8(known), true
	}
	number = usualNumbers[e]
	if s.meanings[number].name != "" {
		free := slices.Index(s.meanings[firstDynamic:], encoding{})
		if free < 0 {
			return 0, false
		}
		number = firstDynamic + uint8(free)
	}
	s.meanings[number] = e
	return number, true
}

// Accept reads an answer to the latest offer. Each fork may give one.
func (s *State) Accept(answer *Description) (Agreement, error) {
	if s.offered == nil {
		return Agreement{}, errors.New("an answer came, but no offer was made")
	}
	peer := &answer.streams[0]
	a, err := peer.agree(s.policy.Local.Addr(), s.offering)
	if err != nil {
		return Agreement{}, err
	}
	for _, f := range s.formatsAnswered(peer) {
		i := slices.IndexFunc(s.offered, func(o format) bool { return o.encoding == f.encoding })
		if i < 0 || f.name == telephoneEvent {
			continue
		}
		if f.rules.Allowed == 0 {
			f.rules.Allowed = s.offered[i].rules.Allowed
		}
		var usable bool
		if f.evs, usable = f.evs.Within(s.offered[i].evs); usable {
			a.Formats = append(a.Formats, peer.sending(f, s.offered[i].number, s.policy.Local.Addr()))
		}
	}
	if len(a.Formats) == 0 {
		return Agreement{}, s.errNoCodec("answer")
	}
	a.SenderRTCP, a.ReceiverRTCP = peer.rtcpBandwidth(s.policy)
	s.inUse = encodingOf(a.Formats[0].Codec, a.Formats[0].OctetAligned)
	return a, nil
}

// formatsAnswered lists an answer's formats. A dynamic payload type without an
// a=rtpmap is taken to mean what we offered, but only as a last resort.
func (s *State) formatsAnswered(peer *stream) []format {
	var stated, implied []format
	for _, p := range peer.payloads {
		if f, ok := parseFormat(p); ok {
			stated = append(stated, f)
		} else if p.rtpmap == "" {
			f = newFormat(s.meanings[p.number], p.number)
			if f.readParameters(p.fmtp) {
				implied = append(implied, f)
			}
		}
	}
	return append(stated, implied...)
}

// Answer answers an offer with one codec on the first stream that can carry
// speech, and refuses all other streams. The attributes are as for Offer.
func (s *State) Answer(offer *Description, attributes []string) ([]byte, Agreement, error) {
	ours, attributes, err := splitDirection(attributes)
	if err != nil {
		return nil, Agreement{}, err
	}
	for i := range offer.streams {
		peer := &offer.streams[i]
		formats := s.choose(peer)
		if formats == nil {
			err = s.errNoCodec("offer")
			continue
		}
		var a Agreement
		if a, err = peer.agree(s.policy.Local.Addr(), ours); err != nil {
			continue
		}
		a.Formats = []Format{peer.sending(formats[0], formats[0].number, s.policy.Local.Addr())}
		a.SenderRTCP, a.ReceiverRTCP = peer.rtcpBandwidth(s.policy)
		s.adopt(offer, peer, formats[0])
		answer := ourStream{formats, ours.facing(peer.direction), a.SenderRTCP, a.ReceiverRTCP, attributes}
		return s.write(answer), a, nil
	}
	return nil, Agreement{}, err
}

// choose returns the formats of an answer: a codec, and its telephone events if
// they were offered. Our order decides, unless the peer leads with the codec in use.
func (s *State) choose(peer *stream) []format {
	var usable, events []format
	for _, p := range peer.payloads {
		f, ok := parseFormat(p)
		if ok && f.name == telephoneEvent {
			events = append(events, f)
		} else if answer, acceptable := s.policy.answerTo(f); ok && acceptable {
			usable = append(usable, answer)
		}
	}
	if len(usable) == 0 {
		return nil
	}
	best := usable[0]
	if best.encoding != s.inUse {
		best = slices.MinFunc(usable, func(a, b format) int {
			return slices.Index(s.policy.Codecs, a.codec()) - slices.Index(s.policy.Codecs, b.codec())
		})
	}
	if i := slices.IndexFunc(events, func(f format) bool { return f.rate == best.rate }); i >= 0 {
		return []format{best, events[i]}
	}
	return []format{best}
}

// adopt remembers what later descriptions must keep of an offer.
func (s *State) adopt(offer *Description, peer *stream, chosen format) {
	s.lines, s.speech, s.timing = offer.lines, peer.index, offer.timing
	s.answered, s.inUse = chosen, chosen.encoding
	for _, p := range peer.payloads {
		f, ok := parseFormat(p)
		if !ok {
			f.encoding = encoding{name: "?"} // taken, by something that we never offer
		}
		s.meanings[p.number] = f.encoding
	}
}

func (s *State) errNoCodec(kind string) error {
	return fmt.Errorf("the %s has none of the codecs %v in a form that can be used", kind, s.policy.Codecs)
}
