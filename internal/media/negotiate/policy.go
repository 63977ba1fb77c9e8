package negotiate

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
)

const (
	defaultPacketTime = codec.FrameTime
	minSentPacketTime = 10 * time.Millisecond
	maxSentPacketTime = 120 * time.Millisecond
	// MaxPacketTime is our a=maxptime: twelve frames (IR.92 3.2.5).
	MaxPacketTime = 240 * time.Millisecond
)

// Policy is what one end offers and accepts.
type Policy struct {
	Local  netip.AddrPort // of RTP
	Codecs []codec.Codec  // best first
	// Packings lists the allowed values of octet-align, best first.
	Packings   []bool
	Modes      amr.ModeSet   // what an answer allows; empty for the IMS default
	PacketTime time.Duration // what the peer is asked for; 0 for 20 ms
	Bandwidth  int           // b=AS; 0 for what the codecs need
	NoRTCP     bool

	noEVS bool // see State.AllowEVS
}

// encodings lists the speech encodings, best first.
func (p Policy) encodings() []encoding {
	var list []encoding
	for _, c := range p.Codecs {
		if c == codec.EVS && p.noEVS {
			continue
		}
		if !c.IsAMR() {
			list = append(list, encodingOf(c, false))
			continue
		}
		for _, octetAligned := range p.Packings {
			list = append(list, encodingOf(c, octetAligned))
		}
	}
	return list
}

// answerTo returns the answer to an offered format, if it is acceptable. An
// offered mode-set is returned unchanged or refused (RFC 4867 8.3.1).
func (p Policy) answerTo(f format) (format, bool) {
	ours := p.Modes & amr.AllModes(f.codec())
	switch {
	case !slices.Contains(p.encodings(), f.encoding):
		return f, false
	case f.codec() == codec.EVS && f.rules.Allowed == 0 && f.evs.Receive.Fastest() <= codec.EVS13k2:
		f.rules.Allowed = amr.Modes(0, 1, 2) // GSMA NG.114 3.2.2.3
		return f, true
	case !f.codec().IsAMR():
		return f, true
	case f.rules.Allowed != 0:
		return f, p.Modes == 0 || f.rules.Allowed&^ours == 0
	case p.Modes != 0:
		f.rules.Allowed = ours
		return f, ours != 0
	case f.codec() == codec.AMR:
		f.rules.Allowed = amr.Modes(0, 2, 4, 7) // IR.92 2.4.3.2
	}
	return f, true
}

func (p Policy) packetTime() time.Duration { return cmp.Or(p.PacketTime, defaultPacketTime) }

// rtcpBandwidth is our b=RS and b=RR, in bit/s.
func (p Policy) rtcpBandwidth() (senders, receivers int) {
	if p.NoRTCP {
		return 0, 0
	}
	return 600, 2000
}
