package media

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/internal/media/evs"
	"github.com/ecall/ecall/internal/media/negotiate"
)

const (
	rtpVersion = 2
	// idleAfter is how long the voice path may stay away before it is taken to
	// have stopped, rather than to be running late.
	idleAfter = 500 * time.Millisecond
)

// sender codes speech and cuts it into RTP packets.
type sender struct {
	outbox  chan<- datagram
	stats   *Stats
	encoder codec.Encoder
	format  negotiate.Format
	to      netip.AddrPort

	ssrc        uint32
	sequence    uint16
	timestamp   uint32    // of the next frame
	lastFrame   time.Time // when the one before it was taken
	talking     bool      // false makes the next speech start a talkspurt
	interrupted bool      // a frame has been withheld since lastFrame

	modes      modeControl
	amrRequest int // the CMR that we send
	evsRequest evs.Request

	coded  []byte   // what waits to fill a packet
	frames [][]byte // the same, frame by frame, unless it is G.711
	packet datagram
}

func newSender(outbox chan<- datagram, stats *Stats) sender {
	return sender{
		outbox: outbox, stats: stats,
		ssrc: rand.Uint32(), sequence: uint16(rand.Uint32()), timestamp: rand.Uint32(),
		amrRequest: amr.NoRequest, evsRequest: evs.NoRequest,
		coded: make([]byte, 0, maxSent+codec.MaxFrameBytes),
	}
}

// turnTo begins sending to another peer, which has asked for nothing yet.
func (s *sender) turnTo(peer netip.AddrPort) {
	s.to, s.modes, s.talking = peer, newModeControl(s.format), false
}

func (s *sender) setFormat(f negotiate.Format) {
	if f.Codec != s.format.Codec || f.EVS != s.format.EVS {
		s.modes, s.talking = newModeControl(f), false
	}
	if f.Codec != s.format.Codec || f.PacketTime != s.format.PacketTime {
		s.dropWaiting()
	}
	s.format = f
}

func (s *sender) dropWaiting() { s.coded, s.frames = s.coded[:0], s.frames[:0] }

// timestampAt returns the RTP time that a moment has.
func (s *sender) timestampAt(now time.Time) uint32 {
	sinceNext := now.Sub(s.lastFrame) - codec.FrameTime
	return s.timestamp + samplesIn(sinceNext, s.format.Codec.Rate())
}

// samplesIn wraps round as RTP timestamps do.
func samplesIn(d time.Duration, rate int) uint32 {
	return uint32(int64(d / (time.Second / time.Duration(rate))))
}

func (s *sender) send(pcm []int16, now time.Time) {
	if gap := now.Sub(s.lastFrame); (s.interrupted || gap > idleAfter) && !s.lastFrame.IsZero() {
		// The timestamp runs on through a hold (RFC 3550 5.1).
		s.timestamp = s.timestampAt(s.lastFrame.Add(max(gap.Round(codec.FrameTime), codec.FrameTime)))
		s.talking = false
		s.dropWaiting()
	}
	s.lastFrame, s.interrupted = now, false
	s.timestamp += uint32(len(pcm))
	if s.format.Codec.IsFramed() {
		s.sendFrame(pcm)
	} else {
		s.sendG711(pcm)
	}
}

func (s *sender) sendG711(pcm []int16) {
	s.coded = s.encoder.Encode(s.coded, pcm)
	size := int(samplesIn(s.format.PacketTime, s.format.Codec.Rate()))
	for len(s.coded) >= size {
		header := s.begin(s.timestamp-uint32(len(s.coded)), !s.talking)
		s.post(header, append(header, s.coded[:size]...))
		s.coded = s.coded[:copy(s.coded, s.coded[size:])]
		s.talking = true
	}
}

func (s *sender) sendFrame(pcm []int16) {
	s.stats.Mode = s.modes.next(s.format)
	s.encoder.SetMode(s.stats.Mode)
	start := len(s.coded)
	s.coded = s.encoder.Encode(s.coded, pcm)
	s.frames = append(s.frames, s.coded[start:])
	if len(s.frames) >= int(s.format.PacketTime/codec.FrameTime) {
		s.postFrames()
		s.dropWaiting()
	}
}

// postFrames sends the waiting frames, less any empty ones at either end (RFC 4867 4.3.2).
func (s *sender) postFrames() {
	c, frames := s.format.Codec, s.frames
	for len(frames) > 0 && c.ContentOf(frames[0]) == codec.Empty {
		frames, s.talking = frames[1:], false
	}
	if len(frames) == 0 {
		return
	}
	header := s.begin(s.timestamp-uint32(len(frames)*c.FrameSamples()), !s.talking && c.ContentOf(frames[0]) == codec.Speech)
	s.talking = c.ContentOf(frames[len(frames)-1]) == codec.Speech
	for c.ContentOf(frames[len(frames)-1]) == codec.Empty {
		frames = frames[:len(frames)-1]
	}
	s.post(header, s.appendPayload(header, frames))
}

func (s *sender) appendPayload(dst []byte, frames [][]byte) []byte {
	switch {
	case s.format.Codec == codec.EVS:
		return s.format.EVS.Append(dst, s.evsRequest, frames)
	case s.amrRequest < s.format.Codec.Modes():
		return s.format.Append(dst, s.amrRequest, frames)
	default:
		return s.format.Append(dst, amr.NoRequest, frames)
	}
}

// begin writes the next packet's header, for the payload to be appended to.
func (s *sender) begin(timestamp uint32, marker bool) []byte {
	header := rtp.Header{
		Version: rtpVersion, Marker: marker, PayloadType: s.format.SendType,
		SequenceNumber: s.sequence, Timestamp: timestamp, SSRC: s.ssrc,
	}
	s.sequence++
	n, _ := header.MarshalTo(s.packet.data[:]) // it fails only for want of room
	return s.packet.data[:n]
}

func (s *sender) post(header, packet []byte) {
	s.packet.to, s.packet.size = s.to, len(packet)
	select {
	case s.outbox <- s.packet:
		s.stats.PacketsSent++
		s.stats.BytesSent += uint64(len(packet) - len(header))
	default:
		s.stats.SendFailures++
	}
}
