//go:build amr && cgo

package codec

/*
#cgo LDFLAGS: -l:libopencore-amrnb.a -l:libopencore-amrwb.a -l:libvo-amrwbenc.a -lm
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>
*/
import "C"

import (
	"errors"
	"unsafe"
)

const haveAMR = true

var errNoMemory = errors.New("no memory for the AMR codec")

// amrBuffers are all the Go memory that C sees. The encoders overwrite their
// input, and the decoders read as far as the header says, so neither is given
// a caller's slice.
type amrBuffers struct {
	pcm   [MaxFrameSamples]int16
	frame [MaxFrameBytes]byte
}

func (b *amrBuffers) cPCM() *C.short   { return (*C.short)(&b.pcm[0]) }
func (b *amrBuffers) cFrame() *C.uchar { return (*C.uchar)(&b.frame[0]) }

type amrEncoder struct {
	codec Codec
	state unsafe.Pointer
	mode  int
	dtx   C.int
	buf   *amrBuffers
}

func newAMREncoder(c Codec) (Encoder, error) {
	e := &amrEncoder{codec: c, mode: c.Modes() - 1, buf: new(amrBuffers)}
	if c == AMRWB {
		e.state = C.E_IF_init()
	} else {
		e.state = C.Encoder_Interface_init(0)
	}
	if e.state == nil {
		return nil, errNoMemory
	}
	return e, nil
}

func (e *amrEncoder) Encode(dst []byte, pcm []int16) []byte {
	e.codec.mustBeFrame(pcm)
	copy(e.buf.pcm[:], pcm)
	var n C.int
	switch {
	case e.state == nil:
	case e.codec == AMRWB:
		n = C.E_IF_encode(e.state, C.int(e.mode), e.buf.cPCM(), e.buf.cFrame(), e.dtx)
	default:
		n = C.Encoder_Interface_Encode(e.state, C.enum_Mode(e.mode), e.buf.cPCM(), e.buf.cFrame(), 0)
	}
	if n <= 0 {
		return append(dst, byte(NewHeader(NoData)))
	}
	return append(dst, e.buf.frame[:n]...)
}

func (e *amrEncoder) SetMode(mode int) {
	if mode >= 0 && mode < e.codec.Modes() {
		e.mode = mode
	}
}

func (e *amrEncoder) SetDTX(on bool) {
	var dtx C.int
	if on {
		dtx = 1
	}
	if dtx == e.dtx || e.state == nil {
		return
	}
	if e.codec == AMR {
		// The narrowband library fixes DTX when its state is made.
		fresh := C.Encoder_Interface_init(dtx)
		if fresh == nil {
			return
		}
		C.Encoder_Interface_exit(e.state)
		e.state = fresh
	}
	e.dtx = dtx
}

func (e *amrEncoder) Close() {
	switch {
	case e.state == nil:
	case e.codec == AMRWB:
		C.E_IF_exit(e.state)
	default:
		C.Encoder_Interface_exit(e.state)
	}
	e.state = nil
}

type amrDecoder struct {
	codec Codec
	state unsafe.Pointer
	buf   *amrBuffers
}

func newAMRDecoder(c Codec) (Decoder, error) {
	d := &amrDecoder{codec: c, buf: new(amrBuffers)}
	if c == AMRWB {
		d.state = C.D_IF_init()
	} else {
		d.state = C.Decoder_Interface_init()
	}
	if d.state == nil {
		return nil, errNoMemory
	}
	return d, nil
}

func (d *amrDecoder) Decode(pcm []int16, frame []byte) {
	if !d.usable(frame) {
		d.Conceal(pcm)
		return
	}
	copy(d.buf.frame[:], frame)
	d.run(pcm)
}

// usable makes the checks that the libraries leave out.
func (d *amrDecoder) usable(frame []byte) bool {
	if len(frame) == 0 {
		return false
	}
	header := Header(frame[0])
	bits, ok := d.codec.FrameBits(header.Type())
	return ok && !header.Damaged() && 8*len(frame[1:]) >= bits
}

// Conceal decodes NoData, which is a loss during speech (TS 26.091) and more
// comfort noise after a SID (TS 26.093).
func (d *amrDecoder) Conceal(pcm []int16) {
	d.buf.frame[0] = byte(NewHeader(NoData))
	d.run(pcm)
}

func (d *amrDecoder) run(pcm []int16) {
	d.codec.mustBeFrame(pcm)
	clear(d.buf.pcm[:])
	switch {
	case d.state == nil:
	case d.codec == AMRWB:
		C.D_IF_decode(d.state, d.buf.cFrame(), d.buf.cPCM(), 0)
	default:
		C.Decoder_Interface_Decode(d.state, d.buf.cFrame(), d.buf.cPCM(), 0)
	}
	copy(pcm, d.buf.pcm[:])
}

func (d *amrDecoder) Close() {
	switch {
	case d.state == nil:
	case d.codec == AMRWB:
		C.D_IF_exit(d.state)
	default:
		C.Decoder_Interface_exit(d.state)
	}
	d.state = nil
}
