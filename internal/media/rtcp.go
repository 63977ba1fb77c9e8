package media

import (
	"crypto/rand"
	mathrand "math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtcp"
)

const (
	// reportInterval is varied by half either way (RFC 3550 6.2), which still
	// gives a report at least every 5 s (IR.92 3.2.4).
	reportInterval = 3300 * time.Millisecond
	// reportBits is about what the reports of both ends take, with their headers.
	reportBits = 2 * 8 * 128

	ntpToUnix = 2208988800          // seconds from 1900 to 1970
	ntpTick   = time.Second / 65536 // the unit of LSR and DLSR, near enough
)

// reporter is the state of RTCP.
type reporter struct {
	name      string    // CNAME: random, so that it tells nothing of the vehicle (RFC 7022)
	epoch     time.Time // NTP time runs on from here, whatever is done to the wall clock
	scheduled bool
	spoken    bool      // whether a report has gone out
	sentThen  [2]uint64 // RTP packets sent at the last report, and at the one before

	peerSSRC   uint32 // the sender of the latest sender report,
	peerReport uint32 // its short NTP time,
	peerAt     time.Time
}

func newReporter() reporter { return reporter{name: rand.Text(), epoch: time.Now()} }

func (r *reporter) ntp(now time.Time) uint64 {
	t := r.epoch.Add(now.Sub(r.epoch))
	return uint64(t.Unix()+ntpToUnix)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// shortNTP returns the middle 32 bits of an NTP time.
func shortNTP(ntp uint64) uint32 { return uint32(ntp >> 16) }

// rtcpBandwidth is in bit/s, and 0 if no RTCP may be sent (RFC 3556).
func (s *Session) rtcpBandwidth() int64 {
	if !s.agreed.RTCP.IsValid() {
		return 0
	}
	return int64(s.agreed.SenderRTCP) + int64(s.agreed.ReceiverRTCP)
}

// startReports sets the timer for the next report, unless it is set or RTCP is off.
func (s *Session) startReports() {
	bandwidth := s.rtcpBandwidth()
	if s.reporter.scheduled || bandwidth == 0 {
		return
	}
	interval := max(reportInterval, reportBits*time.Second/time.Duration(bandwidth))
	if !s.reporter.spoken {
		interval /= 2
	}
	s.reporter.scheduled = true
	s.reportTimer.Reset(interval/2 + mathrand.N(interval))
}

func (s *Session) nextReport() (packet []byte, to netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reporter.scheduled = false
	packet = s.report(time.Now())
	s.startReports()
	return packet, s.agreed.RTCP
}

// goodbye is nil if the peer has never heard of us (RFC 3550 6.3.7).
func (s *Session) goodbye(now time.Time) []byte {
	if !s.reporter.spoken && s.stats.PacketsSent == 0 {
		return nil
	}
	return s.report(now, &rtcp.Goodbye{Sources: []uint32{s.sender.ssrc}})
}

// report returns a compound packet, or nil if we have no share of the bandwidth.
func (s *Session) report(now time.Time, more ...rtcp.Packet) []byte {
	r, ssrc := &s.reporter, s.sender.ssrc
	isSender := s.stats.PacketsSent != r.sentThen[1]
	r.sentThen = [2]uint64{s.stats.PacketsSent, r.sentThen[0]}
	if s.rtcpBandwidth() == 0 || !isSender && s.agreed.ReceiverRTCP == 0 {
		return nil
	}
	blocks := s.receptionReports(now)
	var first rtcp.Packet = &rtcp.ReceiverReport{SSRC: ssrc, Reports: blocks}
	if isSender {
		first = &rtcp.SenderReport{
			SSRC: ssrc, NTPTime: r.ntp(now), RTPTime: s.sender.timestampAt(now),
			PacketCount: uint32(s.stats.PacketsSent), OctetCount: uint32(s.stats.BytesSent), Reports: blocks,
		}
	}
	packet, err := rtcp.Marshal(append([]rtcp.Packet{first, rtcp.NewCNAMESourceDescription(ssrc, r.name)}, more...))
	if err != nil {
		s.stats.SendFailures++
		return nil
	}
	r.spoken = true
	s.stats.ReportsSent++
	return packet
}

func (s *Session) receptionReports(now time.Time) []rtcp.ReceptionReport {
	block, ok := s.receiver.source.report()
	if !ok {
		return nil
	}
	if r := &s.reporter; r.peerSSRC == block.SSRC && !r.peerAt.IsZero() {
		block.LastSenderReport, block.Delay = r.peerReport, shortNTP(r.ntp(now)-r.ntp(r.peerAt))
	}
	return []rtcp.ReceptionReport{block}
}

// handleRTCP reads the report that every compound packet begins with. The rest,
// BYE included, changes nothing: only SIP ends a call.
func (s *Session) handleRTCP(data []byte, from netip.Addr, now time.Time) bool {
	var header rtcp.Header
	isPeer := from == s.agreed.RTCP.Addr().WithZone("") || from == s.receiver.latch.host
	if !isPeer || !hasRTPVersion(data) || header.Unmarshal(data) != nil {
		return false
	}
	data = data[:min(len(data), 4*(int(header.Length)+1))]
	var sr rtcp.SenderReport
	var rr rtcp.ReceiverReport
	switch {
	case header.Type == rtcp.TypeSenderReport && sr.Unmarshal(data) == nil:
		s.reporter.peerSSRC, s.reporter.peerReport, s.reporter.peerAt = sr.SSRC, shortNTP(sr.NTPTime), now
		s.readReception(sr.Reports, now)
	case header.Type == rtcp.TypeReceiverReport && rr.Unmarshal(data) == nil:
		s.readReception(rr.Reports, now)
	default:
		return false
	}
	s.stats.ReportsReceived++
	return true
}

func (s *Session) readReception(blocks []rtcp.ReceptionReport, now time.Time) {
	for _, block := range blocks {
		if block.SSRC != s.sender.ssrc {
			continue
		}
		s.stats.PeerLost = int64(int32(block.TotalLost<<8) >> 8) // 24 bits, signed
		s.stats.PeerJitter = s.receiver.source.duration(float64(block.Jitter))
		trip := int32(shortNTP(s.reporter.ntp(now)) - block.LastSenderReport - block.Delay)
		if block.LastSenderReport != 0 && trip >= 0 {
			s.stats.RoundTrip = time.Duration(trip) * ntpTick
		}
	}
}
