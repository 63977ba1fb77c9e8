// Package codec turns 20 ms frames of speech into AMR, AMR-WB or G.711 and
// back. AMR and AMR-WB need cgo and the build tag "amr"; G.711 is always there.
// Of EVS it knows only the frames.
//
// A coded AMR frame is in the storage format of RFC 4867 5.3: one header byte,
// then the speech bits. A coded G.711 frame has one byte for each sample.
package codec

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Codec is a speech codec, under its name in SDP.
type Codec string

// The codecs, best first.
const (
	AMRWB Codec = "AMR-WB"
	AMR   Codec = "AMR"
	PCMA  Codec = "PCMA" // G.711 A-law
	PCMU  Codec = "PCMU" // G.711 µ-law
)

const (
	// FrameTime is the length of one frame of any codec.
	FrameTime = 20 * time.Millisecond
	// MaxFrameSamples is the most samples that a frame holds.
	MaxFrameSamples = 320
	// MaxFrameBytes is the size of the largest coded frame: EVS at 128 kbit/s, with its ToC.
	MaxFrameBytes = 321
)

// ErrNotBuilt is matched by the error for a codec that this build lacks.
var ErrNotBuilt = errors.New(`not in this build: it needs cgo and the build tag "amr"`)

// Encoder codes one stream of speech. It starts in the codec's highest mode
// with DTX off, and is not safe for concurrent use.
type Encoder interface {
	// Encode appends the coded form of one frame to dst. It panics unless pcm
	// holds FrameSamples samples.
	Encode(dst []byte, pcm []int16) []byte
	// SetMode picks the bit rate from the next frame on. A mode that the codec
	// does not have is ignored.
	SetMode(mode int)
	// SetDTX lets pauses be coded as SID and NoData frames. G.711 ignores it.
	SetDTX(on bool)
	// Close frees the encoder, which must not be used again.
	Close()
}

// Decoder decodes one stream of speech. It is not safe for concurrent use.
// AMR fills FrameSamples samples at a time; G.711 fills any number.
type Decoder interface {
	// Decode fills pcm from frame. A damaged frame is concealed.
	Decode(pcm []int16, frame []byte)
	// Conceal fills pcm in place of a frame that did not come: a fading guess
	// during speech, comfort noise in a DTX pause.
	Conceal(pcm []int16)
	// Close frees the decoder, which must not be used again.
	Close()
}

// Available lists the codecs of this build, best first.
func Available() []Codec {
	if haveAMR {
		return []Codec{AMRWB, AMR, PCMA, PCMU}
	}
	return []Codec{PCMA, PCMU}
}

// Parse finds a codec of this build by its name, in either case.
func Parse(name string) (Codec, error) {
	c := Codec(strings.ToUpper(strings.TrimSpace(name)))
	if err := c.check(); err != nil {
		return "", err
	}
	return c, nil
}

func (c Codec) check() error {
	switch {
	case slices.Contains(Available(), c):
		return nil
	case c.IsAMR():
		return fmt.Errorf("codec %s is %w", c, ErrNotBuilt)
	case c == EVS:
		return errors.New("codec EVS needs a helper program")
	default:
		return fmt.Errorf("unknown codec %q: use AMR-WB, AMR, PCMA or PCMU", string(c))
	}
}

// IsAMR reports whether c is AMR or AMR-WB.
func (c Codec) IsAMR() bool { return c == AMR || c == AMRWB }

// IsFramed reports whether c codes whole frames, as all but G.711 do.
func (c Codec) IsFramed() bool { return c.IsAMR() || c == EVS }

// Rate is the number of samples in a second, and the rate of the RTP clock.
func (c Codec) Rate() int {
	if c == AMRWB || c == EVS {
		return 16000
	}
	return 8000
}

// FrameSamples is the number of samples in a frame.
func (c Codec) FrameSamples() int { return c.Rate() / int(time.Second/FrameTime) }

// NewEncoder makes an encoder, which the caller must close.
func (c Codec) NewEncoder() (Encoder, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.IsAMR() {
		return newAMREncoder(c)
	}
	return newG711Encoder(c), nil
}

// NewDecoder makes a decoder, which the caller must close.
func (c Codec) NewDecoder() (Decoder, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.IsAMR() {
		return newAMRDecoder(c)
	}
	return newG711Decoder(c), nil
}

// mustBeFrame keeps a slice of the wrong length away from C.
func (c Codec) mustBeFrame(pcm []int16) {
	if len(pcm) != c.FrameSamples() {
		panic(fmt.Sprintf("codec: a frame of %s has %d samples, not %d", c, c.FrameSamples(), len(pcm)))
	}
}
