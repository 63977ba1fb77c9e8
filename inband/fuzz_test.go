package inband_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/inband/internal/wave"
	"github.com/ecall/ecall/internal/wav"
)

// Random samples never get past the preamble detector, so the fuzzer also edits
// real signals. Each step of its script is four bytes: an edit and three operands.
const stepBytes = 4

// splice runs a script over a signal. After the script, the rest of the signal follows.
func splice(signal []int16, script []byte) (audio []int16) {
	const maxSteps = 24
	at := 0
	for step := range slices.Chunk(script[:min(len(script)/stepBytes, maxSteps)*stepBytes], stepBytes) {
		length, a, b := int(step[1])*25, int(int8(step[2])), int(step[3])
		piece := slices.Clone(signal[at:min(at+length, len(signal))])
		at += len(piece)
		switch step[0] % 5 {
		case 0: // gain, with inversion and overflow
			for i := range piece {
				piece[i] = int16(int(piece[i]) * a / (b + 1))
			}
		case 1: // a jump
			at = min(max(at+a*b, 0), len(signal))
		case 2: // a constant
			for i := range piece {
				piece[i] = int16(a<<8 | b)
			}
		case 3: // an echo, which rings
			for i := b; i < len(piece); i++ {
				piece[i] += int16(int(piece[i-b]) * a / 128)
			}
		case 4: // the script itself, as samples
			copy(piece, wav.AppendSamples(nil, script))
		}
		audio = append(audio, piece...)
	}
	return append(audio, signal[at:]...)
}

func addScripts(f *testing.F) {
	f.Add([]byte{})
	f.Add([]byte{1, 255, 3, 20, 0, 200, 0xff, 0, 2, 40, 0x80, 0})
	f.Add([]byte{1, 150, 0, 0, 2, 255, 0, 0, 3, 255, 100, 22, 4, 90, 1, 2, 1, 10, 0x80, 255})
}

func FuzzIVS(f *testing.F) {
	signal := slices.Concat(words(wave.Start, 4), words(wave.Nack, 1), words(wave.Ack, 2), hlacks(6, 3))
	addScripts(f)
	f.Fuzz(func(t *testing.T, script []byte) {
		ivs := readyIVS(t)
		ivs.Push()
		log := play(ivs.Process, append(splice(signal, script), silence(150)...))
		require.False(t, ivs.Sending(), "the microphone must come back")
		require.Len(t, log.of(inband.SignalLost), len(log.of(inband.SignalFound)), "and so must the speaker")
		require.LessOrEqual(t, len(log.of(inband.HLAck)), len(log.of(inband.Requested)))
	})
}

func FuzzPSAP(f *testing.F) {
	msd := randomMSD(0)
	signal := slices.Concat(transmission(f, msd[:], inband.Fast, 100), words(wave.Send, 2), transmission(f, msd[:], inband.Robust, 60))
	addScripts(f)
	f.Fuzz(func(t *testing.T, script []byte) {
		psap := askingPSAP()
		log := play(func(in, out *inband.Frame) []inband.Event {
			events := psap.Process(in, out)
			if slices.ContainsFunc(events, func(e inband.Event) bool { return e.Kind == inband.MSDReceived }) {
				require.Equal(t, msd, psap.MSD())
			}
			return events
		}, splice(signal, script))
		require.LessOrEqual(t, len(log.of(inband.MSDReceived)), len(log.of(inband.RxBegin)))
	})
}
