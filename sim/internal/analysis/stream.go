package analysis

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/eavesdrop"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

const (
	// reorderWindow is how many packets may overtake one that is still put in its place.
	reorderWindow = 64
	// maxSignals is far above what a modem does in an hour.
	maxSignals = 4096
)

type streamKey struct {
	src, dst    netip.AddrPort
	ssrc        uint32
	payloadType uint8
}

// stream is the RTP of one source in one format, on its way to an in-band modem.
type stream struct {
	streamKey
	exchange      *exchange
	signals       []signal
	lost, damaged int   // packets
	err           error // why it cannot be decoded
	latest        time.Time
	finished      bool

	format   amr.Format
	decoder  codec.Decoder
	listener *eavesdrop.Listener
	waiting  []arrival // by sequence number
	playing  arrival
	next     uint32 // the timestamp that follows what has been played
}

type arrival struct {
	rtp.Packet
	frame int
	time  time.Time
}

// signal is something that a modem did, with the packet in which it showed.
type signal struct {
	eavesdrop.Event
	exchange *exchange
	Frame    int
	Time     time.Time
}

func newStream(x *exchange, key streamKey, format sipmsg.Format, secure bool) *stream {
	s := &stream{streamKey: key, exchange: x}
	s.format = amr.Format{Codec: codec.Codec(format.Name), OctetAligned: format.Params.Get("octet-align") == "1"}
	switch {
	case secure:
		s.err = errors.New("the audio is encrypted")
	case !slices.Contains(codec.Available(), s.format.Codec):
		s.err = fmt.Errorf("this build cannot decode %s", format.Name)
	default:
		s.decoder, s.err = s.format.Codec.NewDecoder()
		s.listener = eavesdrop.New(s.format.Codec.Rate(), func(e eavesdrop.Event) {
			if len(s.signals) < maxSignals {
				s.signals = append(s.signals, signal{e, x, s.playing.frame, s.playing.time})
			}
		})
	}
	return s
}

func (s *stream) take(p capture.Packet, packet rtp.Packet) {
	if s.latest = p.Time; p.Cut && s.err == nil {
		s.err = errors.New("the RTP packets are not whole in the capture")
	}
	i, isCopy := slices.BinarySearchFunc(s.waiting, packet.SequenceNumber, func(a arrival, number uint16) int {
		return int(int16(a.SequenceNumber - number))
	})
	if isCopy || s.err != nil {
		return
	}
	if s.waiting = slices.Insert(s.waiting, i, arrival{packet, p.Frame, p.Time}); len(s.waiting) > reorderWindow {
		s.play(s.waiting[0])
		s.waiting = slices.Delete(s.waiting, 0, 1)
	}
}

// play decodes a packet at its timestamp. A jump of over a second is cut out.
func (s *stream) play(a arrival) {
	c := s.format.Codec
	pause := int(int32(a.Timestamp - s.next))
	if skipped := int(int16(a.SequenceNumber - s.playing.SequenceNumber - 1)); s.playing.frame > 0 && pause > 0 && skipped > 0 {
		s.lost += skipped
	}
	if s.playing.frame == 0 || pause > c.Rate() || pause < -c.Rate() {
		s.next, pause = a.Timestamp, 0
	}
	s.playing = a
	var buffer [codec.MaxFrameSamples]int16
	for pcm := buffer[:c.FrameSamples()]; pause > 0; pause -= len(pcm) {
		if !c.IsAMR() {
			pcm = pcm[:min(pause, len(pcm))]
		}
		s.decoder.Conceal(pcm)
		s.hear(pcm)
	}

	at := a.Timestamp
	for _, frame := range s.frames(a.Payload) {
		pcm := buffer[:c.FrameSamples()]
		if !c.IsAMR() {
			pcm = pcm[:len(frame)]
		}
		if int32(at-s.next) > -int32(len(pcm)) { // or else it is redundancy, or a late copy
			s.decoder.Decode(pcm, frame)
			s.hear(pcm)
		}
		at += uint32(len(pcm))
	}
}

func (s *stream) frames(payload []byte) [][]byte {
	if !s.format.Codec.IsAMR() {
		return slices.Collect(slices.Chunk(payload, s.format.Codec.FrameSamples()))
	}
	var unpacked amr.Payload
	if unpacked.Unmarshal(s.format, payload) != nil {
		s.damaged++
		return nil
	}
	return unpacked.Frames
}

func (s *stream) hear(pcm []int16) {
	s.listener.Hear(pcm)
	s.next += uint32(len(pcm))
}

func (s *stream) finish() {
	if s.decoder != nil {
		for _, a := range s.waiting {
			s.play(a)
		}
		s.listener.Finish()
		s.decoder.Close()
	}
	s.finished, s.decoder, s.listener, s.waiting = true, nil, nil, nil
}
