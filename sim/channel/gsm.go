//go:build amr && cgo

package channel

// #cgo LDFLAGS: -l:libgsm.a
// #include <gsm.h>
import "C"

import (
	"errors"
	"unsafe"
)

// gsmCodec is GSM 06.10, by libgsm.
type gsmCodec struct {
	encoder, decoder C.gsm
	last             *C.gsm_frame // the latest to be decoded
	started          bool
	scratch          *C.gsm_frame
}

func newGSM() (transcoder, error) {
	g := &gsmCodec{encoder: C.gsm_create(), decoder: C.gsm_create(), last: new(C.gsm_frame), scratch: new(C.gsm_frame)}
	if g.encoder == nil || g.decoder == nil {
		g.close()
		return nil, errors.New("channel: no memory for the GSM codec")
	}
	return g, nil
}

func (g *gsmCodec) transcode(frame *Frame, erased bool) {
	samples := (*C.gsm_signal)(unsafe.Pointer(frame))
	C.gsm_encode(g.encoder, samples, &g.scratch[0])
	if erased && g.started {
		g.fade()
	} else {
		*g.last, g.started = *g.scratch, true
	}
	C.gsm_decode(g.decoder, &g.last[0], samples)
}

// fade conceals a lost frame in the manner of GSM 06.11: the last one is
// repeated, with each sub-frame's amplitude turned down.
func (g *gsmCodec) fade() {
	const firstAmplitude, subframeParameters, step = 11, 17, 4
	var parameters [76]C.gsm_signal
	C.gsm_explode(g.decoder, &g.last[0], &parameters[0])
	for i := firstAmplitude; i < len(parameters); i += subframeParameters {
		parameters[i] = max(parameters[i]-step, 0)
	}
	C.gsm_implode(g.decoder, &parameters[0], &g.last[0])
}

func (g *gsmCodec) close() {
	C.gsm_destroy(g.encoder)
	C.gsm_destroy(g.decoder)
}
