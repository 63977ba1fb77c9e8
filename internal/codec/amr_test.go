//go:build amr && cgo

package codec_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
)

var amrCodecs = []codec.Codec{codec.AMR, codec.AMRWB}

// The libraries' own frame sizes check our table of bits.
func TestEveryMode(t *testing.T) {
	for _, c := range amrCodecs {
		encoder, decoder := open(t, c)
		pcm := make([]int16, c.FrameSamples())
		for mode := range c.Modes() {
			t.Run(fmt.Sprint(c, "/", mode), func(t *testing.T) {
				encoder.SetMode(mode)
				encoder.SetMode(c.Modes()) // ignored
				bits, _ := c.FrameBits(codec.FrameType(mode))
				var lastBits byte
				for n := range 40 {
					frame := encoder.Encode(nil, vowel(c, mode*40+n))
					require.EqualValues(t, codec.NewHeader(codec.FrameType(mode)), frame[0])
					require.Len(t, frame, 1+(bits+7)/8)
					lastBits |= frame[len(frame)-1]
					decoder.Decode(pcm, frame)
				}
				assert.Zero(t, lastBits<<((bits-1)%8+1), "bits beyond the table's length")
				assert.InEpsilon(t, level(vowel(c, 0)), level(pcm), 0.4)
			})
		}
	}
}

func TestDTXCanBeSwitched(t *testing.T) {
	for _, c := range amrCodecs {
		encoder, _ := open(t, c)
		typesOfSilence := func() map[codec.FrameType]int {
			seen := map[codec.FrameType]int{}
			for range 50 {
				seen[codec.Header(encoder.Encode(nil, make([]int16, c.FrameSamples()))[0]).Type()]++
			}
			return seen
		}
		allSpeech := map[codec.FrameType]int{codec.FrameType(c.Modes() - 1): 50}
		assert.Equal(t, allSpeech, typesOfSilence(), c)

		encoder.SetDTX(true)
		seen := typesOfSilence()
		assert.Greater(t, seen[codec.NoData], 30, c)
		assert.Positive(t, seen[codec.FrameType(c.Modes())], "%s SID", c)

		encoder.SetDTX(false)
		assert.Equal(t, allSpeech, typesOfSilence(), c)
	}
}

func TestBadFramesAreConcealed(t *testing.T) {
	for _, c := range amrCodecs {
		after := func(spoil func([]byte) []byte) []int16 {
			encoder, decoder := open(t, c)
			pcm := make([]int16, c.FrameSamples())
			for n := range 10 {
				decoder.Decode(pcm, encoder.Encode(nil, vowel(c, n)))
			}
			decoder.Decode(pcm, spoil(encoder.Encode(nil, vowel(c, 10))))
			return pcm
		}
		lost := after(func([]byte) []byte { return nil })
		assert.NotEqual(t, lost, after(func(f []byte) []byte { return f }))
		assert.Equal(t, lost, after(func(f []byte) []byte { return f[:len(f)-1] }), "cut short")
		assert.Equal(t, lost, after(func(f []byte) []byte { f[0] &^= 4; return f }), "Q bit")
		assert.Equal(t, lost, after(func(f []byte) []byte { f[0] = byte(codec.NewHeader(12)); return f }), "reserved type")
	}
}
