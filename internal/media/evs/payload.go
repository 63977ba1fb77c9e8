// Package evs is the RTP payload format of EVS (TS 26.445 annex A): the compact and the
// header-full format, codec mode requests, and the parameters of SDP. Frames are as
// package codec has them: a ToC, then the bits.
package evs

import (
	"errors"

	"github.com/ecall/ecall/internal/codec"
)

const (
	// MaxFrames is the most frames that a received payload may hold. IMS uses 12.
	MaxFrames = 32

	headerFlag  = 0x80 // H: this byte is a CMR, not a ToC
	followsFlag = 0x40 // F: another ToC follows

	shortRequestBits = 3 // the CMR of a compact AMR-WB IO payload
)

// The errors are made once, so that junk costs no memory.
var (
	errFrameType = errors.New("EVS payload has a reserved frame type")
	errTooMany   = errors.New("EVS payload has too many frames")
	errLength    = errors.New("EVS payload is not as long as its table of contents says")
)

// compactToC gives the frame that a compact payload of each size holds.
var compactToC = func() map[int]codec.ToC {
	table := map[int]codec.ToC{}
	for toc := range codec.EVSSID + 1 {
		size, _ := toc.Size()
		table[size] = toc
	}
	for mode := range codec.AMRWB.Modes() {
		size, _ := codec.IOToC(mode).Size() // the short request fits in the padding
		table[size] = codec.IOToC(mode)
	}
	return table
}()

// compact reports whether a payload is read as compact, which its size decides. Seven
// bytes are also the size of a CMR, a ToC and an AMR-WB IO SID, so there the top bit does.
func compact(payload []byte) (codec.ToC, bool) {
	toc, ok := compactToC[len(payload)]
	return toc, ok && (toc != codec.EVS5k9 || payload[0]&headerFlag == 0)
}

// Append appends a payload that holds a request and at least one frame. It is compact
// where the parameters and the request allow that.
func (p Parameters) Append(dst []byte, request Request, frames [][]byte) []byte {
	start, first := len(dst), codec.ToC(frames[0][0])
	if p.CMR == CMRNever && !request.isIO() {
		request = NoRequest
	}
	if len(frames) == 1 && !p.HeaderFullOnly && p.CMR != CMRAlways {
		dst = appendCompact(dst, request, frames[0])
		if _, ok := compact(dst[start:]); ok {
			return dst
		}
		dst = dst[:start]
	}
	if request != NoRequest || first.IsIO() || p.CMR == CMRAlways {
		dst = append(dst, byte(request))
	}
	for _, frame := range frames {
		dst = append(dst, frame[0]|followsFlag)
	}
	dst[len(dst)-1] &^= followsFlag
	for _, frame := range frames {
		dst = append(dst, frame[1:]...)
	}
	for !p.HeaderFullOnly {
		if _, collides := compact(dst[start:]); !collides {
			break
		}
		dst = append(dst, 0)
	}
	return dst
}

// appendCompact appends nothing if the format has no room for the request or the frame.
func appendCompact(dst []byte, request Request, frame []byte) []byte {
	toc, bits := codec.ToC(frame[0]), frame[1:]
	short, fits := request.short()
	switch {
	case !toc.IsIO() && request == NoRequest:
		return append(dst, bits...)
	case !toc.IsIO() || !toc.IsSpeech() || toc.Damaged() || !fits:
		return dst
	}
	// The request comes first, then the frame from its second bit on, then its first bit.
	count, _ := toc.Bits()
	start := len(dst)
	dst = append(dst, make([]byte, len(bits))...)
	dst[start] = short << (8 - shortRequestBits)
	for i := range count {
		copyBit(dst[start:], shortRequestBits+i, bits, (i+1)%count)
	}
	return dst
}

// copyBit sets a bit of dst, which must be clear, to a bit of src.
func copyBit(dst []byte, to int, src []byte, from int) {
	dst[to/8] |= src[from/8] << (from % 8) & 0x80 >> (to % 8)
}

// Payload is the content of a received packet. It can be reused.
type Payload struct {
	Request Request
	Frames  [][]byte // valid until the next Unmarshal

	frames  [MaxFrames][]byte
	storage [MaxFrames][codec.MaxFrameBytes]byte
}

// Unmarshal reads a payload of either format. A malformed one is refused whole.
func (p *Payload) Unmarshal(headerFullOnly bool, data []byte) error {
	p.Request, p.Frames = NoRequest, nil
	toc, ok := compact(data)
	if !ok || headerFullOnly {
		return p.readHeaderFull(data)
	}
	frame := append(append(p.storage[0][:0], byte(toc)), data...)
	if toc.IsIO() {
		p.Request = shortRequests[data[0]>>(8-shortRequestBits)]
		count, _ := toc.Bits()
		clear(frame[1:])
		for i := range count {
			copyBit(frame[1:], (i+1)%count, data, shortRequestBits+i)
		}
	}
	p.Frames = append(p.frames[:0], frame)
	return nil
}

func (p *Payload) readHeaderFull(data []byte) error {
	request := NoRequest
	if len(data) > 0 && data[0]&headerFlag != 0 {
		request, data = Request(data[0]), data[1:]
	}
	count := 1
	for count <= len(data) && data[count-1]&followsFlag != 0 {
		count++
	}
	switch {
	case count > len(data):
		return errLength
	case count > MaxFrames:
		return errTooMany
	}
	rest := data[count:]
	for i, entry := range data[:count] {
		toc := codec.ToC(entry &^ followsFlag)
		size, ok := toc.Size()
		switch {
		case !ok || entry&headerFlag != 0:
			return errFrameType
		case size > len(rest):
			return errLength
		}
		p.frames[i], rest = append(append(p.storage[i][:0], byte(toc)), rest[:size]...), rest[size:]
	}
	for _, padding := range rest {
		if padding != 0 {
			return errLength
		}
	}
	p.Request, p.Frames = request, p.frames[:count]
	return nil
}
