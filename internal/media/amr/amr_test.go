package amr_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/media/amr"
)

var formats = []amr.Format{
	{Codec: codec.AMR}, {Codec: codec.AMR, OctetAligned: true},
	{Codec: codec.AMRWB}, {Codec: codec.AMRWB, OctetAligned: true},
}

// frameOf returns a frame with its bits from fill and its padding clear.
func frameOf(c codec.Codec, t codec.FrameType, fill func() byte) []byte {
	bits, _ := c.FrameBits(t)
	frame := []byte{byte(codec.NewHeader(t))}
	for ; bits > 0; bits -= 8 {
		frame = append(frame, fill()&(0xff<<max(8-bits, 0)))
	}
	return frame
}

func ones() byte { return 0xff }

func ff(n int) []byte { return bytes.Repeat([]byte{0xff}, n) }

// The layouts are those of RFC 4867 4.3.5 and 4.4.5, with every speech bit set.
func TestLayouts(t *testing.T) {
	for name, test := range map[string]struct {
		format  amr.Format
		request int
		types   []codec.FrameType
		wire    [][]byte
	}{
		"one AMR 7.4 frame": {formats[0], 15, []codec.FrameType{4}, [][]byte{{0xf2, 0x7f}, ff(17), {0xfc}}},
		"AMR-WB with a SID and a gap": {
			formats[2], 1, []codec.FrameType{0, 9, 15, 1}, [][]byte{{0x18, 0x73, 0xfc, 0x3f}, ff(43), {0x80}},
		},
		"two aligned AMR 7.95 frames": {
			formats[1], 6, []codec.FrameType{5, 5}, [][]byte{{0x60, 0xac, 0x2c}, ff(19), {0xfe}, ff(19), {0xfe}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var frames [][]byte
			for _, frameType := range test.types {
				frames = append(frames, frameOf(test.format.Codec, frameType, ones))
			}
			wire := bytes.Join(test.wire, nil)
			assert.Equal(t, wire, test.format.Append(nil, test.request, frames))

			var p amr.Payload
			require.NoError(t, p.Unmarshal(test.format, wire))
			assert.Equal(t, test.request, p.Request)
			assert.Equal(t, frames, p.Frames)
		})
	}
}

func TestAnyFramesRoundTrip(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var p amr.Payload
	for range 500 {
		f := formats[random.IntN(len(formats))]
		frames := make([][]byte, 1+random.IntN(amr.MaxFrames))
		for i := range frames {
			frameType := codec.FrameType(random.IntN(f.Codec.Modes() + 2))
			if int(frameType) > f.Codec.Modes() {
				frameType = codec.NoData
			}
			frames[i] = frameOf(f.Codec, frameType, func() byte { return byte(random.Uint32()) })
		}
		require.NoError(t, p.Unmarshal(f, f.Append(nil, 3, frames)))
		require.Equal(t, frames, p.Frames)
		if !f.OctetAligned {
			require.Equal(t, spellOut(f.Codec, frames), binary(f.Append(nil, 3, frames)))
		}
	}
}

func binary(data []byte) string {
	return strings.NewReplacer("[", "", " ", "", "]", "").Replace(fmt.Sprintf("%08b", data))
}

// spellOut writes a bandwidth-efficient payload with CMR 3 the slow way, digit by digit.
func spellOut(c codec.Codec, frames [][]byte) string {
	var contents, speech strings.Builder
	for i, frame := range frames {
		frameType := codec.Header(frame[0]).Type()
		bits, _ := c.FrameBits(frameType)
		fmt.Fprintf(&contents, "%d%04b1", min(len(frames)-1-i, 1), frameType)
		speech.WriteString(binary(frame[1:])[:bits])
	}
	digits := "0011" + contents.String() + speech.String()
	return digits + strings.Repeat("0", -len(digits)&7)
}

func TestSize(t *testing.T) {
	for i, size := range []int{32, 33, 61, 62} {
		assert.Equal(t, size, formats[i].Size(formats[i].Codec.Modes()-1, 1))
	}
}

func TestMalformedPayloadsAreRefused(t *testing.T) {
	good := formats[1].Append(nil, 15, [][]byte{frameOf(codec.AMR, 7, ones)})
	for want, payloads := range map[string][][]byte{
		"as long as": {nil, {0xf0}, good[:len(good)-1], append(good, 0), {0xf0, 0xfc}},
		"reserved":   {{0xf0, 9 << 3}, {0xf0, 14 << 3}},
		"too many":   {ff(100), ff(10 * amr.MaxFrames)},
	} {
		for _, payload := range payloads {
			var p amr.Payload
			require.NoError(t, p.Unmarshal(formats[1], good))
			require.ErrorContains(t, p.Unmarshal(formats[1], payload), want, "% x", payload)
			assert.Empty(t, p.Frames)
		}
	}
}

func TestModeRules(t *testing.T) {
	set := amr.Modes(0, 2, 4, 7)
	assert.Equal(t, "0,2,4,7", set.String())
	for name, test := range map[string]struct {
		rules         amr.ModeRules
		from, request int
		want          []int
	}{
		"starts at the top":       {amr.ModeRules{Allowed: set, NeighboursOnly: true}, -1, amr.NoRequest, []int{7, 7}},
		"at once":                 {amr.ModeRules{Allowed: set}, 7, 0, []int{0, 0}},
		"request outside the set": {amr.ModeRules{Allowed: set}, 7, 5, []int{4, 4}},
		"request below the set":   {amr.ModeRules{Allowed: amr.Modes(2, 4)}, 4, 0, []int{2}},
		"down by neighbours":      {amr.ModeRules{Allowed: set, NeighboursOnly: true}, 7, 0, []int{4, 2, 0, 0}},
		"up at every second":      {amr.ModeRules{Allowed: set, NeighboursOnly: true, EverySecond: true}, 0, 7, []int{2, 2, 4, 4, 7}},
		"the set has shrunk":      {amr.ModeRules{Allowed: amr.Modes(0, 2), NeighboursOnly: true}, 7, 7, []int{2}},
	} {
		mode := test.from
		for frame, want := range test.want {
			mode = test.rules.Next(mode, test.request, uint64(frame))
			assert.Equal(t, want, mode, "%s, frame %d", name, frame)
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, format := range formats {
		f.Add(format.Append(nil, 2, [][]byte{frameOf(format.Codec, 2, ones), frameOf(format.Codec, 8, ones)}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, format := range formats {
			var first, second amr.Payload
			if first.Unmarshal(format, data) != nil {
				continue
			}
			again := format.Append(nil, first.Request, first.Frames)
			require.Len(t, again, len(data))
			require.NoError(t, second.Unmarshal(format, again))
			require.Equal(t, first.Frames, second.Frames)
		}
	})
}
