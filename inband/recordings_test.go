package inband_test

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/testenv"
	"github.com/ecall/ecall/internal/wav"
)

// recordedCall is a call between the two ends of the reference.
type recordedCall struct {
	Name, MSD, Start string
	HLAck            uint8
	IVSIn            struct{ File string } `json:"ivs_in"`
	PSAPIn           struct{ File string } `json:"psap_in"`
	Summary          struct {
		TxBegin           []int `json:"tx_begin"`
		MSD, LLAck, HLAck []int
	}
}

func recordedCalls(tb testing.TB) []recordedCall {
	text, err := os.ReadFile(testenv.Shared(tb, "vectors", "inband", "manifest.json"))
	require.NoError(tb, err)
	var manifest struct{ Calls []recordedCall }
	require.NoError(tb, json.Unmarshal(text, &manifest))
	require.NotEmpty(tb, manifest.Calls)
	return manifest.Calls
}

func recording(tb testing.TB, file string) []int16 {
	pcm, err := os.ReadFile(testenv.Shared(tb, "vectors", "inband", file))
	require.NoError(tb, err)
	return wav.AppendSamples(nil, pcm)
}

// play gives an end all the frames of some audio.
func play(process func(in, out *inband.Frame) []inband.Event, audio []int16) (log timeline) {
	var out inband.Frame
	for frame := range len(audio) / inband.FrameSamples {
		log.add(frame, process((*inband.Frame)(audio[frame*inband.FrameSamples:]), &out))
	}
	return log
}

func TestIVSFollowsTheRecordedPSAP(t *testing.T) {
	for _, c := range recordedCalls(t) {
		t.Run(c.Name, func(t *testing.T) {
			ivs := inband.NewIVS()
			require.NoError(t, ivs.SetMSD([]byte{1}))
			if c.Start == "push" {
				ivs.Push()
			}
			log := play(ivs.Process, recording(t, c.IVSIn.File))

			for kind, want := range map[inband.EventKind][]int{
				inband.TxBegin: c.Summary.TxBegin, inband.LLAck: c.Summary.LLAck, inband.HLAck: c.Summary.HLAck,
			} {
				require.Len(t, log.of(kind), len(want), kind)
				assert.InDeltaSlice(t, want, log.frames(kind), 1, kind)
			}
			assert.Len(t, log.of(inband.Requested), len(c.Summary.MSD))
			for _, e := range log.of(inband.HLAck) {
				assert.Equal(t, c.HLAck, e.Value)
			}
		})
	}
}

func TestPSAPOutrunsTheReferenceOnItsRecordings(t *testing.T) {
	var ours, reference int
	for _, c := range recordedCalls(t) {
		psap := inband.NewPSAP()
		if c.Start == "pull" {
			psap.Pull()
		}
		frames := play(psap.Process, recording(t, c.PSAPIn.File)).frames(inband.MSDReceived)
		require.Len(t, frames, len(c.Summary.MSD), c.Name)
		msd := psap.MSD()
		assert.Equal(t, c.MSD, hex.EncodeToString(msd[:]), c.Name)

		begins := c.Summary.TxBegin
		for i, frame := range frames {
			assert.LessOrEqual(t, frame, c.Summary.MSD[i], c.Name)
			t.Logf("%-26s %3d frames, the reference %3d", c.Name, frame+1-begins[i], c.Summary.MSD[i]+1-begins[i])
			ours += frame + 1 - begins[i]
			reference += c.Summary.MSD[i] + 1 - begins[i]
		}
	}
	ratio := float64(ours) / float64(reference)
	t.Logf("transfer time is %.3f of the reference's", ratio)
	assert.LessOrEqual(t, ratio, 0.90)
}
