package inband_test

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/test/testenv"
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

type manifest struct {
	Calls  []recordedCall
	Uplink []struct {
		MSD          string
		Fast, Robust struct{ File string }
	}
}

func readManifest(tb testing.TB) (m manifest) {
	text, err := os.ReadFile(testenv.Shared(tb, "vectors", "inband", "manifest.json"))
	require.NoError(tb, err)
	require.NoError(tb, json.Unmarshal(text, &m))
	require.NotEmpty(tb, m.Calls)
	require.NotEmpty(tb, m.Uplink)
	return m
}

func recording(tb testing.TB, file string) []int16 {
	pcm, err := os.ReadFile(testenv.Shared(tb, "vectors", "inband", file))
	require.NoError(tb, err)
	return wav.AppendSamples(nil, pcm)
}

func TestIVSFollowsTheRecordedPSAP(t *testing.T) {
	for _, c := range readManifest(t).Calls {
		t.Run(c.Name, func(t *testing.T) {
			ivs := readyIVS(t)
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

// transferFrames plays a recording to our PSAP, and returns how long it and the
// reference's took over the MSDs in it.
func (c recordedCall) transferFrames(tb testing.TB) (ours, reference int) {
	psap := inband.NewPSAP()
	if c.Start == "pull" {
		psap.Pull()
	}
	frames := play(psap.Process, recording(tb, c.PSAPIn.File)).frames(inband.MSDReceived)
	require.Len(tb, frames, len(c.Summary.MSD), c.Name)
	msd := psap.MSD()
	assert.Equal(tb, c.MSD, hex.EncodeToString(msd[:]), c.Name)

	for i, frame := range frames {
		assert.LessOrEqual(tb, frame, c.Summary.MSD[i], c.Name)
		ours += frame + 1 - c.Summary.TxBegin[i]
		reference += c.Summary.MSD[i] + 1 - c.Summary.TxBegin[i]
	}
	return ours, reference
}

// recordedSeconds returns the mean transfer times over all the recordings.
func recordedSeconds(tb testing.TB) (ours, reference float64) {
	msds := 0.0
	for _, c := range readManifest(tb).Calls {
		a, b := c.transferFrames(tb)
		ours, reference, msds = ours+float64(a), reference+float64(b), msds+float64(len(c.Summary.MSD))
	}
	return ours / msds / framesPerSecond, reference / msds / framesPerSecond
}

func TestPSAPOutrunsTheReferenceOnItsRecordings(t *testing.T) {
	ours, reference := recordedSeconds(t)
	assert.LessOrEqual(t, ours/reference, 0.90)
}
