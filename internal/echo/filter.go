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
type filter struct {
	state *C.SpeexEchoState
	worse int // blocks in a row that it has made louder
}

// mostWorse is a little under the 50 blocks after which the library starts afresh by
// itself, with a warning on standard error.
const mostWorse = 45

// murmur is a rise in power that does not count.
const murmur = 5000

func newFilter(rate, block, tail int) *filter {
	f, hertz := &filter{state: C.speex_echo_state_init(C.int(block), C.int(tail))}, C.int(rate)
	C.speex_echo_ctl(f.state, C.SPEEX_ECHO_SET_SAMPLING_RATE, unsafe.Pointer(&hertz))
	return f
}

// cancel takes three slices of one block each.
func (f *filter) cancel(microphone, reference, residual []int16) {
	C.speex_echo_cancellation(f.state, samples(microphone), samples(reference), samples(residual))
	if f.worse++; emphasised(residual) < emphasised(microphone)+murmur {
		f.worse = 0
	}
	if f.worse == mostWorse {
		C.speex_echo_state_reset(f.state)
		f.worse = 0
	}
}

// emphasised is a block's power as the library weighs it.
func emphasised(block []int16) float64 {
	sum := 0.0
	for i := 1; i < len(block); i++ {
		x := float64(block[i]) - 0.9*float64(block[i-1])
		sum += x * x
	}
	return sum / float64(len(block))
}

func (f *filter) close() { C.speex_echo_state_destroy(f.state) }

func samples(block []int16) *C.spx_int16_t { return (*C.spx_int16_t)(&block[0]) }
