package codec_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/test/testenv"
)

// vowel returns frame n of a buzz with a pitch of 125 Hz.
func vowel(c codec.Codec, n int) []int16 {
	pcm := make([]int16, c.FrameSamples())
	for i := range pcm {
		phase := 2 * math.Pi * 125 * float64(n*len(pcm)+i) / float64(c.Rate())
		pcm[i] = int16(4000*math.Sin(3*phase) + 3000*math.Sin(4*phase) + 1000*math.Sin(9*phase))
	}
	return pcm
}

func level(pcm []int16) float64 {
	var sum float64
	for _, s := range pcm {
		sum += float64(s) * float64(s)
	}
	return math.Sqrt(sum / float64(len(pcm)))
}

func open(tb testing.TB, c codec.Codec) (codec.Encoder, codec.Decoder) {
	tb.Helper()
	encoder, err := c.NewEncoder()
	require.NoError(tb, err)
	tb.Cleanup(encoder.Close)
	decoder, err := c.NewDecoder()
	require.NoError(tb, err)
	tb.Cleanup(decoder.Close)
	return encoder, decoder
}

func sox(t *testing.T, input []byte, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "sox"), append([]string{"-D", "-V1"}, args...)...)
	cmd.Stdin = bytes.NewReader(input)
	output, err := cmd.Output()
	require.NoError(t, err)
	return output
}

func TestParse(t *testing.T) {
	c, err := codec.Parse(" pcma ")
	require.NoError(t, err)
	assert.Equal(t, codec.PCMA, c)

	_, err = codec.Parse("G729")
	require.ErrorContains(t, err, `unknown codec "G729"`)
	_, err = codec.Codec("EVS").NewDecoder()
	require.Error(t, err)

	_, err = codec.Parse("amr-wb")
	if slices.Contains(codec.Available(), codec.AMRWB) {
		assert.NoError(t, err)
	} else {
		assert.ErrorIs(t, err, codec.ErrNotBuilt)
	}
}

func TestG711AgreesWithSox(t *testing.T) {
	for c, soxType := range map[codec.Codec]string{codec.PCMA: "al", codec.PCMU: "ul"} {
		t.Run(string(c), func(t *testing.T) {
			encoder, decoder := open(t, c)
			samples := make([]int16, 410*160) // every value there is
			for i := range samples {
				samples[i] = int16(i)
			}
			var coded []byte
			for frame := range slices.Chunk(samples, 160) {
				coded = encoder.Encode(coded, frame)
			}
			ours, theirs := make([]int16, len(coded)), make([]int16, len(coded))
			decoder.Decode(ours, coded)
			_, err := binary.Decode(sox(t, coded, "-t", soxType, "-r8000", "-c1", "-", "-t", "s16", "-L", "-"), binary.LittleEndian, theirs)
			require.NoError(t, err)

			require.True(t, slices.Equal(theirs, ours), "decoding differs")
			for i, s := range samples {
				halfStep := math.Abs(float64(s))/32 + 16
				require.InDelta(t, s, theirs[i], halfStep)
			}
		})
	}
}

func TestLossIsConcealedAndFades(t *testing.T) {
	for _, c := range codec.Available() {
		t.Run(string(c), func(t *testing.T) {
			encoder, decoder := open(t, c)
			pcm := make([]int16, c.FrameSamples())
			for n := range 20 {
				decoder.Decode(pcm, encoder.Encode(nil, vowel(c, n)))
			}
			full := level(pcm)
			assert.InEpsilon(t, level(vowel(c, 19)), full, 0.3)

			decoder.Conceal(pcm)
			assert.Greater(t, level(pcm), full/4, "one lost frame")
			for range 15 {
				decoder.Conceal(pcm)
			}
			assert.Less(t, level(pcm), full/20, "many lost frames")

			for n := range 20 {
				decoder.Decode(pcm, encoder.Encode(nil, vowel(c, 20+n)))
			}
			assert.InEpsilon(t, full, level(pcm), 0.3, "after the loss")
		})
	}
}

func TestG711ConcealmentContinuesTheWave(t *testing.T) {
	encoder, decoder := open(t, codec.PCMA)
	pcm := make([]int16, 160)
	for n := range 3 {
		decoder.Decode(pcm, encoder.Encode(nil, vowel(codec.PCMA, n)))
	}
	decoder.Conceal(pcm[:80])
	assert.InDeltaSlice(t, vowel(codec.PCMA, 3)[:80], pcm[:80], 200)
}

func TestFramesAllocateNothing(t *testing.T) {
	for _, c := range codec.Available() {
		encoder, decoder := open(t, c)
		in, out, coded := vowel(c, 0), vowel(c, 0), make([]byte, 0, codec.MaxFrameBytes)
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			decoder.Decode(out, encoder.Encode(coded, in))
			decoder.Conceal(out)
		}), c)
		assert.Equal(t, vowel(c, 0), in, "%s changed its input", c)
		assert.Panics(t, func() { encoder.Encode(nil, in[1:]) })
	}
}

// FuzzDecode gives the C libraries whatever a network might.
func FuzzDecode(f *testing.F) {
	for frameType := range codec.FrameType(16) {
		header := byte(codec.NewHeader(frameType))
		f.Add([]byte{header})
		f.Add(append([]byte{header}, bytes.Repeat([]byte{0xff}, 200)...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, c := range codec.Available() {
			_, decoder := open(t, c)
			pcm := make([]int16, c.FrameSamples()+1)
			for frame := range slices.Chunk(data, 61) {
				decoder.Decode(pcm[:c.FrameSamples()], frame)
			}
			require.Zero(t, pcm[c.FrameSamples()], "wrote past the frame")
		}
	})
}

func BenchmarkFrame(b *testing.B) {
	for _, c := range codec.Available() {
		encoder, decoder := open(b, c)
		pcm := vowel(c, 0)
		coded := encoder.Encode(nil, pcm)
		b.Run(fmt.Sprint(c, "/encode"), func(b *testing.B) {
			for b.Loop() {
				coded = encoder.Encode(coded[:0], pcm)
			}
		})
		b.Run(fmt.Sprint(c, "/decode"), func(b *testing.B) {
			for b.Loop() {
				decoder.Decode(pcm, coded)
			}
		})
	}
}
