package media

import (
	"slices"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

const (
	// A sequence number further than this from the highest has jumped (RFC 3550 A.1).
	maxDropout, maxMisorder = 3000, 100
	// takeOverAfter is how long a source must have been still before another may replace it.
	takeOverAfter = 30 * time.Millisecond
	// takeOverAfterSID takes its place in DTX, where 160 ms pass between packets.
	takeOverAfterSID = 250 * time.Millisecond
	// maxRivals is how much junk may come between two packets of a successor.
	maxRivals = 64
)

// verdict is what a source makes of a packet.
type verdict int

const (
	otherStream verdict = iota // not of the stream that we listen to
	newStream                  // the first of a stream
	newest                     // later than all before it
	outOfOrder                 // out of order, or a duplicate
)

// source follows the one RTP stream that we listen to, and keeps what RTCP
// reports about it (RFC 3550 A.1, A.3, A.8).
type source struct {
	known     bool
	ssrc      uint32
	lastHeard time.Time
	inDTX     bool // the latest frame was not speech

	// The latest packets of other streams, and how many have come since ours was heard.
	rivals     [maxRivals]rival
	rivalsSeen int

	first, highest int64 // sequence numbers, extended past their wrap
	received       int64
	reported       struct{ expected, received int64 }

	rate      int
	timed     bool // whether lastStamp is on the present clock
	lastStamp uint32
	jitter    float64 // in samples
}

// rival is a would-be successor, and the sequence number that it must send next.
type rival struct {
	ssrc uint32
	next uint16
}

func (s *source) forget() { s.known = false }

func (s *source) changeClock(rate int) { s.rate, s.timed, s.jitter = rate, false, 0 }

// follows returns how far a packet is past the highest, if it is of this stream.
func (s *source) follows(h *rtp.Header) (step int64, ok bool) {
	step = int64(int16(h.SequenceNumber - uint16(s.highest)))
	return step, s.known && h.SSRC == s.ssrc && step < maxDropout && step > -maxMisorder
}

// admit judges a packet of speech and counts it.
func (s *source) admit(h *rtp.Header, now time.Time, stats *Stats) verdict {
	v := newest
	step, ok := s.follows(h)
	switch {
	case ok && step <= 0:
		v = outOfOrder
	case ok:
	case s.known && !s.yieldsTo(h, now):
		return otherStream
	default:
		first := int64(h.SequenceNumber)
		*s = source{known: true, ssrc: h.SSRC, first: first, highest: first - 1, rate: s.rate}
		v, step = newStream, 1
	}
	s.count(step, stats)
	s.time(h.Timestamp, now)
	stats.Jitter = s.duration(s.jitter)
	s.rivalsSeen = 0
	return v
}

// yieldsTo reports whether another stream has shown itself to be the successor:
// by two packets in sequence while this one is still.
func (s *source) yieldsTo(h *rtp.Header, now time.Time) bool {
	inSequence := slices.Contains(s.rivals[:min(s.rivalsSeen, maxRivals)], rival{h.SSRC, h.SequenceNumber})
	s.rivals[s.rivalsSeen%maxRivals] = rival{h.SSRC, h.SequenceNumber + 1}
	s.rivalsSeen++
	still := now.Sub(s.lastHeard)
	return inSequence && (still >= takeOverAfterSID || still >= takeOverAfter && !s.inDTX)
}

// skip counts a packet that is not speech, if it is of this stream.
func (s *source) skip(h *rtp.Header, stats *Stats) bool {
	step, ok := s.follows(h)
	if ok {
		s.count(step, stats)
	}
	return ok
}

func (s *source) count(step int64, stats *Stats) {
	step = max(step, 0)
	s.highest += step
	s.received++
	stats.PacketsReceived++
	stats.PacketsLost += step - 1
}

// time updates the interarrival jitter. A jump of the timestamp is not jitter.
func (s *source) time(timestamp uint32, now time.Time) {
	if s.timed {
		d := float64(int32(samplesIn(now.Sub(s.lastHeard), s.rate) - (timestamp - s.lastStamp)))
		if d = max(d, -d); d < float64(s.rate) {
			s.jitter += (d - s.jitter) / 16
		}
	}
	s.timed, s.lastStamp, s.lastHeard = true, timestamp, now
}

func (s *source) duration(samples float64) time.Duration {
	return time.Duration(samples / float64(s.rate) * float64(time.Second))
}

// report describes what has come since the last report, if anything has.
func (s *source) report() (r rtcp.ReceptionReport, ok bool) {
	if !s.known || s.received == s.reported.received {
		return r, false
	}
	const maxLost = 1<<23 - 1
	expected := s.highest - s.first + 1
	r = rtcp.ReceptionReport{
		SSRC: s.ssrc, LastSequenceNumber: uint32(s.highest), Jitter: uint32(s.jitter),
		TotalLost: uint32(min(max(expected-s.received, 0), maxLost)),
	}
	due, came := expected-s.reported.expected, s.received-s.reported.received
	if due > came {
		r.FractionLost = uint8((due - came) * 256 / due)
	}
	s.reported.expected, s.reported.received = expected, s.received
	return r, true
}
