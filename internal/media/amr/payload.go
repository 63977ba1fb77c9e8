// Package amr is the RTP payload format of AMR and AMR-WB (RFC 4867): both
// packings for one channel, and the rules for choosing the mode to send.
// Frames are in the storage format that package codec uses.
package amr

import (
	"errors"

	"github.com/ecall/ecall/internal/codec"
)

const (
	// NoRequest is the codec mode request (CMR) of a peer that has no wish.
	NoRequest = 15
	// MaxFrames is the most frames that a received payload may hold. IMS uses 12.
	MaxFrames = 32

	maxFrameBytes = 61 // AMR-WB 23.85 with its header

	cmrBits     = 4
	entryBits   = 6      // one entry in the table of contents: F, FT, Q
	followsFlag = 1 << 5 // its F
)

// The errors are made once, so that junk costs no memory.
var (
	errFrameType = errors.New("AMR payload has a reserved frame type")
	errTooMany   = errors.New("AMR payload has too many frames")
	errLength    = errors.New("AMR payload is not as long as its table of contents says")
)

// Format is a codec and its packing.
type Format struct {
	Codec        codec.Codec
	OctetAligned bool // otherwise bandwidth-efficient
}

// field is the room that a field of so many bits takes. The packings differ in
// nothing else: the octet-aligned one pads every field to whole bytes.
func (f Format) field(bits int) int {
	if f.OctetAligned {
		return 8 * bytesFor(bits)
	}
	return bits
}

// Size is the length in bytes of a payload with so many frames of one mode.
func (f Format) Size(mode, frames int) int {
	bits, _ := f.Codec.FrameBits(codec.FrameType(mode))
	return bytesFor(f.field(cmrBits) + frames*(f.field(entryBits)+f.field(bits)))
}

// Append appends a payload that holds a mode request and at least one frame.
func (f Format) Append(dst []byte, request int, frames [][]byte) []byte {
	w := bitWriter{data: dst}
	w.write(byte(request), cmrBits)
	f.pad(&w)
	for i, frame := range frames {
		entry := frame[0] >> 2 &^ followsFlag
		if i < len(frames)-1 {
			entry |= followsFlag
		}
		w.write(entry, entryBits)
		f.pad(&w)
	}
	for _, frame := range frames {
		bits, _ := f.Codec.FrameBits(codec.Header(frame[0]).Type())
		w.copy(frame[1:], bits)
		f.pad(&w)
	}
	return w.data
}

func (f Format) pad(w *bitWriter) {
	if f.OctetAligned {
		w.free = 0
	}
}

// Payload is the content of a received packet. It can be reused.
type Payload struct {
	Request int      // the CMR field as it came
	Frames  [][]byte // valid until the next Unmarshal

	frames  [MaxFrames][]byte
	storage [MaxFrames][maxFrameBytes]byte
}

// Unmarshal reads a payload. One with a reserved frame type or of the wrong
// length is refused whole (RFC 4867 4.3.2, 4.5.1).
func (p *Payload) Unmarshal(f Format, data []byte) error {
	p.Frames = nil
	count, err := p.readContents(f, data)
	if err != nil {
		return err
	}
	at := f.field(cmrBits) + count*f.field(entryBits)
	for i := range count {
		frame := p.storage[i][:1]
		bits, _ := f.Codec.FrameBits(codec.Header(frame[0]).Type())
		for done := 0; done < bits; done += 8 {
			n := min(bits-done, 8)
			frame = append(frame, bitsAt(data, at+done, n)<<(8-n))
		}
		p.frames[i] = frame
		at += f.field(bits)
	}
	p.Request, p.Frames = int(bitsAt(data, 0, cmrBits)), p.frames[:count]
	return nil
}

// readContents stores each frame's header and checks the payload's length.
func (p *Payload) readContents(f Format, data []byte) (count int, err error) {
	at, speech := f.field(cmrBits), 0
	for more := true; more; count++ {
		if count == MaxFrames {
			return 0, errTooMany
		}
		if at+entryBits > 8*len(data) {
			return 0, errLength
		}
		entry := bitsAt(data, at, entryBits)
		header := codec.Header(entry&^followsFlag) << 2
		bits, ok := f.Codec.FrameBits(header.Type())
		if !ok {
			return 0, errFrameType
		}
		p.storage[count][0] = byte(header)
		at += f.field(entryBits)
		speech += f.field(bits)
		more = entry&followsFlag != 0
	}
	if bytesFor(at+speech) != len(data) {
		return 0, errLength
	}
	return count, nil
}
