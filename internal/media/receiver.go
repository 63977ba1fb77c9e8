package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/evs"
	"github.com/ecall/ecall/internal/media/jitter"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// comfortNoise is the static payload type of RFC 3389.
const comfortNoise = 13

// receiver is the way from the RTP socket to Receive.
type receiver struct {
	peer     netip.AddrPort
	latch    latch
	source   source
	buffer   *jitter.Buffer
	lastPlay time.Time

	// Scratch space for one packet.
	packet  rtp.Packet
	amr     amr.Payload
	evs     evs.Payload
	samples [1][]byte
}

func (r *receiver) listenTo(peer netip.AddrPort) {
	r.peer, r.latch = peer, newLatch(peer.Addr())
	r.source.forget()
}

// hears reports whether a packet of speech is from the host that is played. The port
// is ignored, since not every peer sends from the one it listens on.
func (r *receiver) hears(from netip.Addr, now time.Time) bool {
	if from != r.latch.host {
		if !r.latch.movesTo(from, &r.packet.Header, now) {
			return false
		}
		r.source.forget()
	}
	r.latch.keepAlive(now, silentAfter)
	return true
}

// skip takes a telephone event or a comfort-noise packet. Neither is played, but they
// show that their sender is alive, and use up sequence numbers.
func (r *receiver) skip(from netip.Addr, now time.Time, stats *Stats) bool {
	if from != r.latch.host {
		return false
	}
	if r.packet.PayloadType == comfortNoise {
		r.latch.keepAlive(now, silentAfterNoise)
		stats.SoundPackets++ // even before any speech: the operator may be listening in silence
	} else {
		r.latch.keepAlive(now, silentAfter)
	}
	return r.source.skip(&r.packet.Header, stats)
}

func (r *receiver) play(pcm []int16, now time.Time) {
	r.lastPlay = now
	r.buffer.Play(pcm)
}

// unpack returns the frames of the packet, or none if it is malformed.
func (r *receiver) unpack(f negotiate.Format) [][]byte {
	switch {
	case f.Codec.IsAMR():
		_ = r.amr.Unmarshal(f.Format, r.packet.Payload) // a failure leaves no frames
		return r.amr.Frames
	case f.Codec == codec.EVS:
		_ = r.evs.Unmarshal(f.EVS.HeaderFullOnly, r.packet.Payload)
		return r.evs.Frames
	case len(r.packet.Payload) == 0:
		return nil
	}
	r.samples[0] = r.packet.Payload
	return r.samples[:]
}

func (r *receiver) put(frames [][]byte, latest bool, now time.Time) {
	if now.Sub(r.lastPlay) > idleAfter {
		r.buffer.Flush() // nobody is listening, and a backlog would become delay
	}
	r.buffer.Put(r.packet.Timestamp, frames, latest)
}

func (s *Session) handleRTP(data []byte, from netip.Addr, now time.Time) bool {
	r := &s.receiver
	if !s.agreed.Receive || !hasRTPVersion(data) || r.packet.Unmarshal(data) != nil {
		return false
	}
	f, isSpeech := s.formatOf(r.packet.PayloadType)
	if !isSpeech {
		return r.skip(from, now, &s.stats)
	}
	frames := r.unpack(f)
	if frames == nil || !r.hears(from, now) {
		return false
	}
	verdict := r.source.admit(&r.packet.Header, now, &s.stats)
	latest := verdict != outOfOrder
	switch {
	case verdict == otherStream:
		return false
	case f != s.format && (!latest || s.use(f) != nil):
		return false
	case verdict == newStream:
		r.buffer.Restart()
	}
	if f.Codec.IsFramed() && latest {
		s.obeyRequest()
		r.source.inDTX = f.Codec.ContentOf(frames[len(frames)-1]) != codec.Speech
	}
	s.stats.SoundPackets++
	r.put(frames, latest, now)
	return true
}

// obeyRequest passes the CMR of the packet just unpacked to the sender.
func (s *Session) obeyRequest() {
	if s.format.Codec == codec.EVS {
		s.sender.modes.obeyEVS(s.format, s.receiver.evs.Request)
	} else {
		s.sender.modes.obeyAMR(s.format, s.receiver.amr.Request)
	}
}

func hasRTPVersion(packet []byte) bool { return len(packet) > 0 && packet[0]>>6 == rtpVersion }

// formatOf finds an agreed format. A peer that answered with a payload type of
// its own should send with ours, but may well use its own.
func (s *Session) formatOf(payloadType uint8) (negotiate.Format, bool) {
	if payloadType == s.format.ReceiveType {
		return s.format, true
	}
	for _, f := range s.agreed.Formats {
		if payloadType == f.ReceiveType {
			return f, true
		}
	}
	return s.format, payloadType == s.format.SendType
}
