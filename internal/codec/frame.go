package codec

// FrameType is the FT field of an AMR or AMR-WB frame. The values below
// Codec.Modes are speech in that mode; the next is a silence descriptor (SID).
type FrameType uint8

// The frame types that carry no bits.
const (
	SpeechLost FrameType = 14 // AMR-WB only
	NoData     FrameType = 15
)

// The bits in a frame of each mode, then in a SID (TS 26.101, TS 26.201).
var (
	amrBits   = [...]int{95, 103, 118, 134, 148, 159, 204, 244, 39}
	amrWBBits = [...]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40}
)

func (c Codec) bitTable() []int {
	switch c {
	case AMR:
		return amrBits[:]
	case AMRWB:
		return amrWBBits[:]
	default:
		return nil
	}
}

// Modes is the number of bit rates: 8 for AMR, 9 for AMR-WB, 0 for G.711.
// Mode 0 is the slowest.
func (c Codec) Modes() int { return max(len(c.bitTable())-1, 0) }

// IsSpeech reports whether t is one of the codec's speech modes.
func (c Codec) IsSpeech(t FrameType) bool { return int(t) < c.Modes() }

// FrameBits is the number of bits that follow the header of a frame. It is not
// ok for a type that RFC 4867 4.3.2 does not allow.
func (c Codec) FrameBits(t FrameType) (bits int, ok bool) {
	if table := c.bitTable(); int(t) < len(table) {
		return table[t], true
	}
	return 0, t == NoData || t == SpeechLost && c == AMRWB
}

// Header is the first byte of a coded AMR or AMR-WB frame: P, FT, Q, P, P.
type Header byte

const qualityBit Header = 1 << 2

// NewHeader makes the header of an undamaged frame.
func NewHeader(t FrameType) Header { return Header(t&0x0f)<<3 | qualityBit }

// Type returns the frame's type.
func (h Header) Type() FrameType { return FrameType(h >> 3 & 0x0f) }

// Damaged reports whether the frame was marked as bad on its way.
func (h Header) Damaged() bool { return h&qualityBit == 0 }

// Content is what a coded frame holds.
type Content int

// The kinds of content.
const (
	Empty   Content = iota // no data, or lost
	Damaged                // marked as bad on its way
	SID                    // a description of background noise
	Speech
)

// ContentOf reads the first byte of a frame of a codec that IsFramed.
func (c Codec) ContentOf(frame []byte) Content {
	header := Header(frame[0])
	bits, _ := c.FrameBits(header.Type())
	damaged, speech := header.Damaged(), c.IsSpeech(header.Type())
	if toc := ToC(frame[0]); c == EVS {
		bits, _ = toc.Bits()
		damaged, speech = toc.Damaged(), toc.IsSpeech()
	}
	switch {
	case bits == 0:
		return Empty
	case damaged:
		return Damaged
	case speech:
		return Speech
	default:
		return SID
	}
}
