package inband

import (
	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

const burstFrames = wave.BurstLen / wave.FrameLen

// transmitter plays one transmission: the sync burst, then redundancy versions
// without end.
type transmitter struct {
	mode     wave.Mode
	frame    int // from the start of the burst
	codeword fec.Codeword
	symbols  [fec.VersionSymbols]uint8
}

func (t *transmitter) begin(mode wave.Mode) { t.mode, t.frame = mode, 0 }

// needsMSD reports whether the next frame is the first after the burst.
func (t *transmitter) needsMSD() bool { return t.frame == burstFrames }

// play writes the next frame, and says whether it begins a redundancy version.
func (t *transmitter) play(out *Frame) (rv int, begins bool) {
	frame := t.frame
	t.frame++
	if frame < burstFrames {
		t.mode.BurstFrame(out, frame)
		return 0, false
	}
	frame -= burstFrames
	rv, frame = frame/t.mode.VersionFrames()%fec.Versions, frame%t.mode.VersionFrames()
	if frame == 0 {
		t.codeword.Version(rv, &t.symbols)
	}
	t.mode.VersionFrame(out, frame, &t.symbols)
	return rv, frame == 0
}
