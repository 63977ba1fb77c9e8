package inband_test

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/inband/internal/wave"
	"github.com/ecall/ecall/internal/wav"
)

// The digests in this file are SHA-256 sums of the reference's samples, as s16le.

var messageDigests = map[string]string{
	"start":    "9919c04677274d7752d4120216f02f97ec4feeae1d43593de12152a806278dba",
	"nack":     "887ac928ac376da4353615ae74aac23093852d74891524725238df3db899808c",
	"ack":      "9171628b701a8ba2701a4aa9bdb78c4b6c0d1d3f982f843aab50a8c0096ef73b",
	"send":     "aedef60a7efee5c8cf6ed3b4af5ddf002a77162052e23af22ab2d7fed53af489",
	"hlack-00": "bd6250637bb2361e5bd2b5193e2d619deb83ccc0e96aa1bbdabac901161399ae",
	"hlack-01": "3b6a7948a0cb7c1877e0fe649eb7b46ac49aadce5bcf1231c647f3341688cae7",
	"hlack-02": "67254bffa27bb12ac36117f21a7bb87aa338c1b71e76035dc76767dca5524454",
	"hlack-03": "520f83eba91b6227573568bf3a8ce07699d5004bdb75a7f417953f7102dbc871",
	"hlack-04": "ab5867c7782aa185818ac46a27a0919f72ef18132e037202486c34cd361e14ae",
	"hlack-05": "b417f391e604937fbe26916a3c03e4add74833eb05452d8cad30e8b6f4b2e644",
	"hlack-06": "c84d2f41976a6dfe01c955df4ece6c6674f7c45ed96612521cefe68cf1ec59cc",
	"hlack-07": "5a00362b1622f791a3c47f583c72101c7bb146b9e223f3284b38b6c4c2699a3c",
	"hlack-08": "1a7b905107f07d5dfffd36e7da59dd553930a3dc34ed3ef80f83676b3262bd4c",
	"hlack-09": "2a3ee120604d723da3c22a705a36b837baf8057276200da0d7658dbb27db517b",
	"hlack-10": "889c7d9b2a84d9e2936bde8f59e2592fd3f444ee0628b113bc4d716428eb331d",
	"hlack-11": "9550747ad6be7303175360d9f3a1ef811853fc852f2c722b877d4aee0a502868",
	"hlack-12": "5a615f1a9a5f615172045ae9ab339dd4456260e8d08662aeb5b1e5a24ae411af",
	"hlack-13": "6e39ad13bb2311622e2731f634daf3f484f080ba1e782b36a6267ca2349585e0",
	"hlack-14": "7ea713efb8979714656e14b1b9ad8aec664b5293e0df0e449dc7cd848e4350a8",
	"hlack-15": "08fd2f079fd5b0ef1ced134bdd5c4d3105f1b0dfddb702bc14594712789cc177",
}

func digest(samples []int16) string {
	return fmt.Sprintf("%x", sha256.Sum256(wav.AppendPCM(nil, samples)))
}

// answer returns what an end sends while it hears some audio.
func answer(end process, audio []int16) []int16 {
	audio = slices.Clone(audio)
	for frame := range slices.Chunk(audio, inband.FrameSamples) {
		end((*inband.Frame)(frame), (*inband.Frame)(frame))
	}
	return audio
}

// transmission returns the first frames of what an IVS sends to a PSAP that is never satisfied.
func transmission(tb testing.TB, msd []byte, mode inband.Mode, frames int) []int16 {
	ivs := inband.NewIVS()
	require.NoError(tb, ivs.SetMSD(msd))
	if mode == inband.Robust {
		ivs.ForceRobust()
	}
	sent := answer(ivs.Process, slices.Concat(words(wave.Start, 3), words(wave.Nack, frames/messageFrames+1)))
	return sent[(3*messageFrames-1)*inband.FrameSamples:][:frames*inband.FrameSamples]
}

func TestTransmissionsAreExact(t *testing.T) {
	counting := make([]byte, 38)
	for i := range counting {
		counting[i] = byte(i + 1)
	}
	for _, c := range []struct {
		msd    []byte
		mode   inband.Mode
		frames int // the burst and all eight redundancy versions, or the first
		digest string
	}{
		{counting, inband.Fast, 541, "a9fd10a4b5f333bc040d6bf674c9e07d7acd1083b34b5d73d84c5be1960fba25"},
		{counting, inband.Robust, 941, "9c5fcd13943c0aa237a1c8d37e734e7d277896ab9dda1fcd6348aa964afa5ad9"},
		{[]byte{0}, inband.Fast, 79, "3b2cc00e21be70e4e7f735edf4fda7510cdb2346563fe804d4ad43814d3a351f"},
		{[]byte{0}, inband.Robust, 129, "f97112dc62152bdd8eb6074d997aef792c12c9c8279fad1d7ce62c6a03db174f"},
	} {
		assert.Equal(t, c.digest, digest(transmission(t, c.msd, c.mode, c.frames)), "%x, %v", c.msd, c.mode)
	}
}

func TestTransmissionsMatchTheVectors(t *testing.T) {
	for _, vector := range readManifest(t).Uplink {
		msd, err := hex.DecodeString(vector.MSD)
		require.NoError(t, err)
		for mode, file := range map[inband.Mode]string{inband.Fast: vector.Fast.File, inband.Robust: vector.Robust.File} {
			want := recording(t, file)
			assert.True(t, slices.Equal(want, transmission(t, msd, mode, len(want)/inband.FrameSamples)), file)
		}
	}
}

func TestRedundancyVersionsBeginAgainAfterEight(t *testing.T) {
	const burst, version = 13, 66
	sent := transmission(t, []byte{1}, inband.Fast, burst+9*version)[burst*inband.FrameSamples:]
	assert.Equal(t, digest(sent[:version*inband.FrameSamples]), digest(sent[8*version*inband.FrameSamples:]))
}

func TestSENDIsExact(t *testing.T) {
	ivs := readyIVS(t)
	ivs.Push()
	for message := range slices.Chunk(answer(ivs.Process, silence(5*messageFrames)), wave.MessageLen) {
		assert.Equal(t, messageDigests["send"], digest(message))
	}
}

func TestThePSAPsMessagesAreExact(t *testing.T) {
	heard := slices.Concat(silence(3*messageFrames), transmission(t, []byte{1}, inband.Fast, 4*messageFrames), silence(9*messageFrames))
	for value := range uint8(16) {
		psap := askingPSAP()
		psap.SetHLAck(value)
		var got, want []string
		for message := range slices.Chunk(answer(psap.Process, heard), wave.MessageLen) {
			got = append(got, digest(message))
		}
		names := strings.Repeat("start ", 4) + strings.Repeat("nack ", 2) + strings.Repeat("ack ", 5) +
			strings.Repeat(fmt.Sprintf("hlack-%02d ", value), 5)
		for name := range strings.FieldsSeq(names) {
			want = append(want, messageDigests[name])
		}
		assert.Equal(t, want, got, value)
	}
}
