package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/jitter"
	"github.com/ecall/ecall/internal/media/negotiate"
)

// receiver is the way from the RTP socket to Receive.
type receiver struct {
	peer     netip.AddrPort
	source   source
	buffer   *jitter.Buffer
	lastPlay time.Time

	// Scratch space for one packet.
	packet  rtp.Packet
	payload amr.Payload
	samples [1][]byte
}

func (r *receiver) listenTo(peer netip.AddrPort) {
	r.peer = peer
	r.source.forget()
}

// isHost ignores the port, since not every peer sends from the one it listens on.
func isHost(peer netip.AddrPort, from netip.Addr) bool { return peer.Addr().WithZone("") == from }

func (r *receiver) play(pcm []int16, now time.Time) {
	r.lastPlay = now
	r.buffer.Play(pcm)
}

// unpack returns the frames of the packet, or none if it is malformed.
func (r *receiver) unpack(f negotiate.Format) [][]byte {
	if f.Codec.IsAMR() {
		_ = r.payload.Unmarshal(f.Format, r.packet.Payload) // a failure leaves no frames
		return r.payload.Frames
	}
	if len(r.packet.Payload) == 0 {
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
	if !isHost(r.peer, from) || !s.agreed.Receive || !hasRTPVersion(data) || r.packet.Unmarshal(data) != nil {
		return false
	}
	f, isSpeech := s.formatOf(r.packet.PayloadType)
	if !isSpeech {
		// Telephone events and comfort noise are not played, but they use up
		// sequence numbers and must not be reported as lost.
		return r.source.skip(&r.packet.Header, &s.stats)
	}
	frames := r.unpack(f)
	if frames == nil {
		return false
	}
	verdict := r.source.admit(&r.packet.Header, now, &s.stats)
	latest := verdict != straggler
	switch {
	case verdict == stranger:
		return false
	case f != s.format && (!latest || s.use(f) != nil):
		return false
	case verdict == newStream:
		r.buffer.Restart()
	}
	if f.Codec.IsAMR() && latest {
		s.sender.obey(r.payload.Request)
	}
	r.put(frames, latest, now)
	return true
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
