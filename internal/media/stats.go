package media

import (
	"time"

	"github.com/ecall/ecall/internal/media/jitter"
)

// Stats describes a session from its start. It holds nothing personal.
type Stats struct {
	Codec        string // empty before negotiation
	OctetAligned bool
	Mode         int // of the latest frame sent, as codec.Encoder.SetMode takes it

	PacketsSent  uint64
	BytesSent    uint64 // of payload
	SendFailures uint64 // packets that the socket refused or had no room for

	PacketsReceived uint64
	SoundPackets    uint64 // with speech, SID frames or comfort noise
	PacketsLost     int64  // expected less received: duplicates lower it (RFC 3550 6.4.1)
	Jitter          time.Duration
	Discarded       uint64 // junk, and packets from other hosts or streams
	Panics          uint64 // packets on which a parser failed
	Playout         jitter.Stats

	ReportsSent, ReportsReceived uint64 // RTCP

	// What the peer's latest report said of our stream.
	PeerLost   int64
	PeerJitter time.Duration
	RoundTrip  time.Duration
}

// Stats returns the counts so far. It also works after Close.
func (s *Session) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stats
}

// Received returns the number of RTP and RTCP packets taken so far.
func (s *Session) Received() uint64 {
	stats := s.Stats()
	return stats.PacketsReceived + stats.ReportsReceived
}

// Heard returns the number of RTP packets of speech or background noise taken so far.
// While it rises before the answer, early media is arriving.
func (s *Session) Heard() uint64 { return s.Stats().SoundPackets }

// Held reports whether the call is on hold, by either end. The peer may then send nothing.
func (s *Session) Held() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.format.Codec != "" && (!s.agreed.Send || !s.agreed.Receive)
}
