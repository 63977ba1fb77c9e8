// Package media carries the speech of one call: SDP offer and answer, RTP with
// a jitter buffer, and RTCP.
//
// A Session has two users. The SIP agent calls Offer, AcceptAnswer, Answer and
// Close. The voice path owns the clock, and calls Receive and Send every 20 ms.
package media

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// errClosed is returned by a negotiation after Close.
var errClosed = fmt.Errorf("media session: %w", fs.ErrClosed)

// Session is the media of one call. All its methods may be called at once from
// different goroutines, but only one goroutine should call Receive.
type Session struct {
	rtp, rtcp hal.PacketConn
	resolve   func(ctx context.Context, host string) ([]netip.Addr, error)
	log       *slog.Logger
	outbox    chan datagram
	done      chan struct{}
	running   sync.WaitGroup
	heard     [codec.MaxFrameSamples]int16 // what Receive returns

	mu          lock // guards the rest; the only I/O under it is with the EVS helper, which has a deadline
	closed      bool
	sdp         negotiate.State
	agreed      negotiate.Agreement
	format      negotiate.Format // the one in use; its Codec is empty until there is one
	dataMode    bool
	dtx         bool
	evs         evsState
	sender      sender
	receiver    receiver
	reporter    reporter
	reportTimer *time.Timer
	stats       Stats
}

// New opens an even RTP port and the RTCP port after it on the local address.
// No codec is made and nothing is sent until an offer has been answered.
func New(sockets hal.Sockets, local netip.Addr, config Config) (*Session, error) {
	policy, err := config.policy()
	if err != nil {
		return nil, err
	}
	if local = local.Unmap(); !local.IsValid() || local.IsUnspecified() {
		return nil, errors.New("media needs a local address that the peer can send to")
	}
	s := &Session{
		resolve: config.Resolve, log: config.Logger, dtx: config.DTX,
		outbox: make(chan datagram, outboxSize), done: make(chan struct{}),
		mu: newLock(), evs: evsState{supervisor: config.EVS},
	}
	if s.rtp, s.rtcp, err = listenPair(sockets, local, config); err != nil {
		return nil, err
	}
	if network, ok := sockets.(hal.Network); ok && s.resolve == nil {
		s.resolve = network.Resolve
	}
	if s.log == nil {
		s.log = slog.New(slog.DiscardHandler)
	}
	policy.Local = s.rtp.LocalAddr()
	s.sdp = negotiate.New(policy, uint64(rand.Uint32()))
	s.sender = newSender(s.outbox, &s.stats)
	s.reporter = newReporter()
	s.reportTimer = time.NewTimer(time.Hour)
	s.reportTimer.Stop()

	s.running.Go(func() { s.read(s.rtp, s.handleRTP) })
	s.running.Go(func() { s.read(s.rtcp, s.handleRTCP) })
	s.running.Go(s.write)
	return s, nil
}

// Receive returns the next 20 ms heard: 160 samples at 8 kHz or 320 at 16 kHz.
// They are valid until the next call. Before negotiation and after Close they
// are silence at 8 kHz.
func (s *Session) Receive() []int16 {
	s.mu.Lock()
	defer s.mu.Unlock()
	pcm := s.heard[:s.format.Codec.FrameSamples()]
	if s.format.Codec == "" {
		clear(pcm)
	} else {
		s.receiver.play(pcm, time.Now())
	}
	return pcm
}

// Send takes 20 ms to say, of the length that Receive last gave. A frame of
// another length is dropped: the codec has just changed.
func (s *Session) Send(frame []int16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.agreed.Send && len(frame) == s.format.Codec.FrameSamples() {
		s.sender.send(frame, time.Now())
	} else {
		s.sender.interrupted = true
	}
}

// SetDataMode suits the path to an in-band modem: every frame is sent, without
// DTX, and the jitter buffer keeps its delay.
func (s *Session) SetDataMode(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dataMode = on
	s.applyDataMode()
}

func (s *Session) applyDataMode() {
	if s.format.Codec != "" {
		s.sender.encoder.SetDTX(s.dtx && !s.dataMode && !s.format.EVS.NoDTX && !s.format.EVS.PeerWantsNoDTX)
		s.receiver.buffer.Hold(s.dataMode)
	}
}

// RequestMode asks the peer to send AMR or AMR-WB no faster than mode (CMR).
// A mode that the codec does not have, such as -1, withdraws the request.
func (s *Session) RequestMode(mode int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if mode < 0 {
		mode = amr.NoRequest
	}
	s.sender.amrRequest = mode
}

// Close says goodbye by RTCP and frees the ports and the codecs. It may be
// called more than once.
func (s *Session) Close() error {
	goodbye, to, first := s.shutDown()
	if !first {
		return nil
	}
	s.writeRTCP(goodbye, to)
	close(s.done)
	err := errors.Join(s.rtp.Close(), s.rtcp.Close())
	s.running.Wait()
	s.reportTimer.Stop()
	return err
}

func (s *Session) shutDown() (goodbye []byte, to netip.AddrPort, first bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, to, false
	}
	goodbye, to = s.goodbye(time.Now()), s.agreed.RTCP
	s.closeCodecs()
	s.closed, s.agreed, s.format = true, negotiate.Agreement{}, negotiate.Format{}
	return goodbye, to, true
}
