//go:build amr && cgo

// Package speexdsp runs the library as its manual has it, as a peer for our canceller.
package speexdsp

/*
#cgo LDFLAGS: -l:libspeexdsp.a -lm
#include <speex/speex_echo.h>
#include <speex/speex_preprocess.h>
*/
import "C"

import "unsafe"

// Cancel runs the canceller and the preprocessor, with frames of 20 ms, a tail of
// 160 ms and no noise suppression. The result is not delayed.
func Cancel(far, microphone []int16, rate int) []int16 {
	frame, hertz, noise := rate/50, C.int(rate), C.int(0)
	canceller := C.speex_echo_state_init(C.int(frame), C.int(8*frame))
	defer C.speex_echo_state_destroy(canceller)
	preprocessor := C.speex_preprocess_state_init(C.int(frame), hertz)
	defer C.speex_preprocess_state_destroy(preprocessor)
	C.speex_echo_ctl(canceller, C.SPEEX_ECHO_SET_SAMPLING_RATE, unsafe.Pointer(&hertz))
	C.speex_preprocess_ctl(preprocessor, C.SPEEX_PREPROCESS_SET_ECHO_STATE, unsafe.Pointer(canceller))
	C.speex_preprocess_ctl(preprocessor, C.SPEEX_PREPROCESS_SET_NOISE_SUPPRESS, unsafe.Pointer(&noise))

	out := make([]int16, len(microphone)+frame)
	for i := 0; i+frame <= len(microphone); i += frame {
		at := func(samples []int16) *C.spx_int16_t { return (*C.spx_int16_t)(&samples[i]) }
		C.speex_echo_cancellation(canceller, at(microphone), at(far), at(out))
		C.speex_preprocess_run(preprocessor, at(out))
	}
	return out[frame:]
}
