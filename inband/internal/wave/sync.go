// Package wave is the signal of TS 26.267 as it stands on the line: what the
// transmitters send and the receivers look for. Lengths are in samples.
package wave

import "math"

// Audio is mono and linear, in frames of 20 ms.
const (
	Rate     = 8000
	FrameLen = 160
)

// Frame is 20 ms of audio.
type Frame = [FrameLen]int16

// A sync burst is a tone and then a preamble of single-sample chips, the last
// of which is the burst's last sample. A fragment is the preamble's end.
const (
	ToneLen     = 512
	BurstLen    = 13 * FrameLen
	FragmentLen = 4 * FrameLen

	Chips         = len(preamble)
	FragmentChips = 27
	ChipSpacing   = 22

	syncAmplitude = 20000
)

// preamble is five periods of a PN sequence, the outer two negated and
// overlapping their neighbours by three chips.
const preamble = "----+-+--++-" + pn + pn + pn + "-+-+--++-+++"

const pn = "++++-+-++--+---"

// Chip returns the sign of a chip, counting back from the last, which is 0.
func Chip(back int) int {
	if preamble[Chips-1-back] == '+' {
		return 1
	}
	return -1
}

// chipAt returns the sign of the sample that lies a distance before the end of
// a train of chips, or 0 where there is no chip.
func chipAt(distance, chips int) int {
	if distance%ChipSpacing != 0 || distance/ChipSpacing >= chips {
		return 0
	}
	return Chip(distance / ChipSpacing)
}

// tonePeriod holds a whole number of periods of either tone.
const tonePeriod = 80

// sine is one cycle of 100 Hz, of which both tones are multiples.
var sine = func() (cycle [tonePeriod]int16) {
	for i := range cycle {
		cycle[i] = int16(math.Round(syncAmplitude * math.Sin(2*math.Pi*float64(i)/tonePeriod)))
	}
	return cycle
}()

// Tone returns sample n of a mode's tone, and that sample a quarter cycle on.
func (m Mode) Tone(n int) (sin, cos int16) {
	phase := n * layouts[m].toneHz / (Rate / tonePeriod)
	return sine[phase%tonePeriod], sine[(phase+tonePeriod/4)%tonePeriod]
}

// levels are the sample values of a preamble: a - chip, no chip, a + chip.
type levels [3]int16

var (
	plain           = levels{-syncAmplitude, 0, syncAmplitude}
	pedestal        = levels{-15000, 12000, 25000}
	negatedPedestal = levels{25000, 12000, -15000}
)

// burst writes one frame of a sync burst.
func burst(out *Frame, frame int, tone Mode, l levels) {
	for i := range out {
		if n := frame*FrameLen + i; n < ToneLen {
			out[i], _ = tone.Tone(n)
		} else {
			out[i] = l[1+chipAt(BurstLen-1-n, Chips)]
		}
	}
}

// fragment writes one frame of a sync fragment.
func fragment(out *Frame, frame int) {
	for i := range out {
		out[i] = plain[1+chipAt(FragmentLen-1-frame*FrameLen-i, FragmentChips)]
	}
}
