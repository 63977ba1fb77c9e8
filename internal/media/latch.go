package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

const (
	// silentAfter is how long a host must have sent nothing before another may be
	// heard. It spans six of the SID frames that a sender in DTX sends every 160 ms.
	silentAfter = time.Second
	// silentAfterNoise takes its place after a comfort-noise packet, since those need
	// not be repeated at any fixed rate (RFC 3389 4).
	silentAfterNoise = 5 * time.Second

	// A stream is steady after steadyPackets in sequence, with at most steadyLoss
	// missing between any two.
	steadyPackets, steadyLoss = 5, 2
	maxCandidates             = 4
)

// latch chooses the one host whose RTP is played. The address in SDP says where to
// send, and not where RTP will come from (RFC 3264 5.1). So while that host is
// silent, a steady stream from another is taken. We never send to such a host.
type latch struct {
	named      netip.Addr // the host in the peer's SDP
	host       netip.Addr // the host that is played
	aliveUntil time.Time  // when it will count as silent
	candidates [maxCandidates]candidate
}

// candidate is a stream from a host that is not played.
type candidate struct {
	host     netip.Addr
	ssrc     uint32
	sequence uint16
	run      int // packets in sequence
	last     time.Time
}

func newLatch(named netip.Addr) latch {
	named = named.WithZone("")
	return latch{named: named, host: named}
}

// keepAlive notes a packet from the host that is played.
func (l *latch) keepAlive(now time.Time, patience time.Duration) { l.aliveUntil = now.Add(patience) }

// movesTo takes a packet of speech from a host that is not played, and reports
// whether that host is played from now on. Only the host in the SDP can displace
// one that is sending, so a stranger who was first cannot shut the PSAP out.
func (l *latch) movesTo(from netip.Addr, h *rtp.Header, now time.Time) bool {
	if from != l.named && now.Before(l.aliveUntil) {
		return false
	}
	c := l.candidate(from, h.SSRC)
	switch step := h.SequenceNumber - c.sequence; {
	case c.run == 0 || step > 1+steadyLoss || now.Sub(c.last) > silentAfter:
		c.run = 1
	case step > 0:
		c.run++
	}
	c.sequence, c.last = h.SequenceNumber, now
	if c.run < steadyPackets {
		return false
	}
	*l = latch{named: l.named, host: from}
	return true
}

// candidate finds a stream's entry, or gives it the one that has been idle longest.
func (l *latch) candidate(host netip.Addr, ssrc uint32) *candidate {
	oldest := &l.candidates[0]
	for i := range l.candidates {
		c := &l.candidates[i]
		if c.host == host && c.ssrc == ssrc {
			return c
		}
		if c.last.Before(oldest.last) {
			oldest = c
		}
	}
	*oldest = candidate{host: host, ssrc: ssrc}
	return oldest
}
