package media

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/jitter"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// resolveTimeout bounds the look-up of all the host names in one description.
const resolveTimeout = 2 * time.Second

// Offer returns an SDP offer, at the start of a call or during it. The
// attributes are further media-level a= values, without the "a=". A direction
// among them, such as "sendonly", takes the place of "sendrecv".
func (s *Session) Offer(attributes []string) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	s.sdp.AllowEVS(s.canUseEVS())
	return s.sdp.Offer(attributes)
}

// AcceptAnswer takes the answer to the latest offer. It may be called again
// with another fork's answer. After an error the session is as it was.
func (s *Session) AcceptAnswer(sdp []byte) error {
	return s.negotiate(sdp, (*negotiate.State).Accept)
}

// Answer takes the peer's offer and returns our answer; the attributes are as
// for Offer. After an error the session is as it was.
func (s *Session) Answer(offer []byte, attributes []string) ([]byte, error) {
	var answer []byte
	err := s.negotiate(offer, func(state *negotiate.State, d *negotiate.Description) (a negotiate.Agreement, err error) {
		answer, a, err = state.Answer(d, attributes)
		return a, err
	})
	if err != nil {
		return nil, err
	}
	return answer, nil
}

// negotiationStep is what is done with a peer's description.
type negotiationStep func(*negotiate.State, *negotiate.Description) (negotiate.Agreement, error)

func (s *Session) negotiate(sdp []byte, step negotiationStep) error {
	description, err := s.parse(sdp)
	if err != nil {
		return err
	}
	a, err := s.commit(description, step)
	if err != nil {
		return err
	}
	s.log.Debug("media agreed", "codec", a.Formats[0].Codec, "octet_aligned", a.Formats[0].OctetAligned,
		"send", a.Send, "receive", a.Receive)
	return nil
}

func (s *Session) parse(sdp []byte) (d *negotiate.Description, err error) {
	defer func() {
		if recover() != nil {
			d, err = nil, errors.New("bad SDP: the parser failed on it")
		}
	}()
	if d, err = negotiate.Parse(sdp); err != nil || s.resolve == nil {
		return d, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), resolveTimeout)
	defer cancel()
	d.Resolve(func(name string) (netip.Addr, bool) {
		found, _ := s.resolve(ctx, name) // a name that stays is reported if its stream is wanted
		i := slices.IndexFunc(found, func(a netip.Addr) bool { return a.Unmap().Is4() == s.rtp.LocalAddr().Addr().Is4() })
		if i < 0 {
			return netip.Addr{}, false
		}
		return found[i], true
	})
	return d, nil
}

// commit takes the step on a copy of the state, and keeps it only if all goes well.
func (s *Session) commit(d *negotiate.Description, step negotiationStep) (negotiate.Agreement, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return negotiate.Agreement{}, errClosed
	}
	state := s.sdp
	state.AllowEVS(s.canUseEVS())
	a, err := step(&state, d)
	if err != nil {
		return a, err
	}
	if err := s.use(s.startingFormat(a)); err != nil {
		return a, err
	}
	if a.RTP.IsValid() && a.RTP != s.receiver.peer {
		s.receiver.listenTo(a.RTP)
		s.sender.turnTo(a.RTP)
	}
	s.sdp, s.agreed = state, a
	s.startReports()
	return a, nil
}

// startingFormat is the first of an agreement, unless the peer has changed to
// another and now merely repeats itself.
func (s *Session) startingFormat(a negotiate.Agreement) negotiate.Format {
	if a.RTP == s.agreed.RTP && slices.Equal(a.Formats, s.agreed.Formats) {
		return s.format
	}
	return a.Formats[0]
}

// use changes to a format. If the codec stays, so does the sound on its way.
func (s *Session) use(f negotiate.Format) error {
	if f.Codec != s.format.Codec {
		if err := s.openCodecs(f.Codec); err != nil {
			return err
		}
	}
	s.format = f
	s.sender.setFormat(f)
	s.applyDataMode()
	s.stats.Codec, s.stats.OctetAligned = string(f.Codec), f.OctetAligned
	return nil
}

func (s *Session) openCodecs(c codec.Codec) error {
	encoder, decoder, err := s.newCoders(c)
	if err != nil {
		return err
	}
	s.closeCodecs()
	s.sender.encoder, s.receiver.buffer = encoder, jitter.NewWith(c, decoder, &s.stats.Playout)
	s.receiver.source.changeClock(c.Rate())
	return nil
}

func (s *Session) newCoders(c codec.Codec) (codec.Encoder, codec.Decoder, error) {
	if c == codec.EVS {
		coder := s.evs.supervisor.NewCoder(s.giveUpEVS)
		return coder, coder, nil
	}
	encoder, err := c.NewEncoder()
	if err != nil {
		return nil, nil, err
	}
	decoder, err := c.NewDecoder()
	if err != nil {
		encoder.Close()
	}
	return encoder, decoder, err
}

func (s *Session) closeCodecs() {
	if s.format.Codec != "" {
		s.sender.encoder.Close()
		s.receiver.buffer.Close()
	}
}
