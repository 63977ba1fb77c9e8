package ims

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/ecall/ecall/ims/internal/contain"
	"github.com/ecall/ecall/ims/internal/message"
)

var (
	errNoMedia  = errors.New("no speech path")
	errNoAnswer = errors.New("no SDP answer")
)

// speech is the Media of a leg or of an incoming call. If there is none to be
// had, mute takes its place: the call and its MSD still go out. A panic in the
// Media counts as its error.
type speech struct {
	media  Media
	local  netip.Addr
	err    error    // why there is no speech at present
	with   *session // the fork whose SDP the Media has now
	closed bool

	offerNeeded bool // by a Renegotiator
}

func openSpeech(p *path) *speech {
	s := &speech{local: p.port.Addr().Addr()}
	err := errors.New("no NewMedia in the config")
	if open := p.agent.config.NewMedia; open != nil {
		s.media, err = contain.Get(func() (Media, error) { return open(p.access.Sockets, s.local) })
	}
	if err != nil {
		s.giveUp(err)
	}
	if media, ok := s.media.(Renegotiator); ok {
		media.OnOfferNeeded(func() { p.agent.loop.Post(s.needOffer) })
	}
	return s
}

func (s *speech) needOffer() {
	if s.offerNeeded = true; s.with != nil {
		s.with.offerIfNeeded()
	}
}

func (s *speech) giveUp(cause error) {
	s.err = fmt.Errorf("%w: %w", errNoMedia, cause)
	s.media = mute{s.local, s.err}
}

func (s *speech) offer(attributes []string) ([]byte, error) {
	return contain.Get(func() ([]byte, error) { return s.media.Offer(attributes) })
}

func (s *speech) acceptAnswer(sdp []byte) error {
	return contain.Run(func() error { return s.media.AcceptAnswer(sdp) })
}

func (s *speech) answer(offer []byte, attributes []string) ([]byte, error) {
	return contain.Get(func() ([]byte, error) { return s.media.Answer(offer, attributes) })
}

func (s *speech) firstOffer(attributes []string) []byte {
	offer, err := s.offer(attributes)
	if err != nil {
		_ = contain.Run(s.media.Close) // it has failed already
		s.giveUp(err)
		offer, _ = s.offer(nil)
	}
	return offer
}

func (s *speech) forUser() Media {
	if _, ok := s.media.(mute); ok {
		return nil
	}
	return s.media
}

func (s *speech) close() {
	if !s.closed {
		s.closed = true
		_ = contain.Run(s.media.Close) // the call is over either way
	}
}

// mute offers an inactive stream on the discard port.
type mute struct {
	local netip.Addr
	cause error
}

func (m mute) Offer([]string) ([]byte, error) {
	addr := "IN IP6 " + message.Host(m.local)
	if m.local.Is4() {
		addr = "IN IP4 " + message.Host(m.local)
	}
	return fmt.Appendf(nil, "v=0\r\no=- 1 1 %[1]s\r\ns=-\r\nc=%[1]s\r\nt=0 0\r\n"+
		"m=audio 9 RTP/AVP 96 8\r\nb=AS:80\r\na=rtpmap:96 AMR/8000/1\r\na=inactive\r\n", addr), nil
}

func (m mute) AcceptAnswer([]byte) error               { return m.cause }
func (m mute) Answer([]byte, []string) ([]byte, error) { return nil, m.cause }
func (mute) Received() uint64                          { return 0 }
func (mute) Close() error                              { return nil }
