package codec

// EVS is not in any build. Package evshelper runs the integrator's program for it.
// A coded EVS frame is its ToC byte, then its bits.
const EVS Codec = "EVS"

// ToC names the mode and bit rate of an EVS frame (TS 26.445 annex A). From the top
// its bits are H and F, both 0 here, then AMR-WB IO, Q, and four of index.
type ToC byte

// The indexes of primary mode that have a name here.
const (
	EVS5k9  = 0 // as a request; a frame with this index has 2.8 kbit/s
	EVS8k   = 2
	EVS9k6  = 3
	EVS13k2 = 4
	EVS16k4 = 5
	EVS24k4 = 6
	EVS128k = 11
)

// The EVS frames that are not speech.
const (
	EVSSID    ToC = 0x0c
	EVSLost   ToC = 0x0e
	EVSNoData ToC = 0x0f
	EVSIOSID  ToC = tocIO | tocQuality | 9
)

const tocIO, tocQuality ToC = 0x20, 0x10

// evsBytes has the size of a primary frame of each bit rate, then of a SID.
var evsBytes = [...]int{7, 18, 20, 24, 33, 41, 61, 80, 120, 160, 240, 320, 6}

// IOToC returns the ToC of an undamaged AMR-WB IO frame.
func IOToC(mode int) ToC { return tocIO | tocQuality | ToC(mode) }

// IsIO reports whether the frame is of AMR-WB IO mode, and not of primary mode.
func (t ToC) IsIO() bool { return t&tocIO != 0 }

// Index is the frame's place among the bit rates of its mode.
func (t ToC) Index() int { return int(t & 0x0f) }

// Damaged reports whether an AMR-WB IO frame was marked as bad on its way.
func (t ToC) Damaged() bool { return t.IsIO() && t&tocQuality == 0 }

// IsSpeech reports whether the frame is neither a SID nor empty.
func (t ToC) IsSpeech() bool {
	if t.IsIO() {
		return AMRWB.IsSpeech(FrameType(t.Index()))
	}
	return t.Index() <= EVS128k
}

// Bits is the number of bits that follow the ToC. It is not ok for a reserved index.
func (t ToC) Bits() (bits int, ok bool) {
	switch {
	case t.IsIO():
		return AMRWB.FrameBits(FrameType(t.Index()))
	case t.Index() < len(evsBytes):
		return 8 * evsBytes[t.Index()], true
	}
	return 0, t.Index() >= EVSLost.Index()
}

// Size is Bits in whole bytes.
func (t ToC) Size() (bytes int, ok bool) {
	bits, ok := t.Bits()
	return (bits + 7) / 8, ok
}

// Bandwidth is an audio bandwidth of EVS, numbered as in the helper protocol.
type Bandwidth uint8

// The bandwidths.
const (
	Narrowband Bandwidth = iota
	Wideband
	SuperWideband
	Fullband
)

// EVSMode is what an EVS encoder is asked for. An index of 0 in primary mode asks
// for 5.9 kbit/s, which mixes frames of 2.8, 7.2 and 8.
type EVSMode struct {
	ToC       ToC
	Bandwidth Bandwidth
}

// Int packs the mode for Encoder.SetMode.
func (m EVSMode) Int() int { return int(m.Bandwidth)<<8 | int(m.ToC) }

// EVSModeOf undoes Int.
func EVSModeOf(packed int) EVSMode { return EVSMode{ToC(packed), Bandwidth(packed >> 8)} }
