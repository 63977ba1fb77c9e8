//go:build amr && cgo

package echo

/*
#cgo LDFLAGS: -l:libspeexdsp.a -lm
#cgo noescape speex_echo_cancellation
#cgo nocallback speex_echo_cancellation
#include <speex/speex_echo.h>
*/
import "C"

import "unsafe"

// Available says whether this build has speexdsp. It comes with the codecs' tag.
const Available = true

// filter is speexdsp's adaptive filter.
type filter struct{ state *C.SpeexEchoState }

func newFilter(rate, block, tail int) *filter {
	f, hertz := &filter{C.speex_echo_state_init(C.int(block), C.int(tail))}, C.int(rate)
	C.speex_echo_ctl(f.state, C.SPEEX_ECHO_SET_SAMPLING_RATE, unsafe.Pointer(&hertz))
	return f
}

// cancel takes three slices of one block each.
func (f *filter) cancel(microphone, reference, residual []int16) {
	C.speex_echo_cancellation(f.state, samples(microphone), samples(reference), samples(residual))
}

func (f *filter) close() { C.speex_echo_state_destroy(f.state) }

func samples(block []int16) *C.spx_int16_t { return (*C.spx_int16_t)(&block[0]) }
