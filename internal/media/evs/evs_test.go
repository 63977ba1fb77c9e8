package evs

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/codec"
)

func ones(n int) []byte { return bytes.Repeat([]byte{0x11}, n) }

func join(header string, bytes int, padding string) []byte {
	return slices.Concat([]byte(header), ones(bytes), []byte(padding))
}

func TestPayloadsOnTheWire(t *testing.T) {
	ioFirstBit := append([]byte{0x32, 0x80}, make([]byte, 31)...)
	ioLastBit := append(append([]byte{0x30, 0x40}, make([]byte, 15)...), 0x10)
	for name, test := range map[string]struct {
		Parameters
		request Request
		frames  [][]byte
		wire    []byte
	}{
		"compact":                 {Parameters{}, NoRequest, [][]byte{join("\x04", 33, "")}, ones(33)},
		"compact SID":             {Parameters{}, NoRequest, [][]byte{join("\x0c", 6, "")}, ones(6)},
		"compact 2.8":             {Parameters{}, NoRequest, [][]byte{join("\x00", 7, "")}, ones(7)},
		"2.8 with its top bit":    {Parameters{}, NoRequest, [][]byte{join("\x00\x80", 6, "")}, join("\x00\x80", 6, "")},
		"request":                 {Parameters{}, 0xa3, [][]byte{join("\x04", 33, "")}, join("\xa3\x04", 33, "")},
		"collision":               {Parameters{}, 0xa3, [][]byte{join("\x01", 18, "")}, join("\xa3\x01", 18, "\x00")},
		"two frames collide":      {Parameters{}, NoRequest, [][]byte{join("\x03", 24, ""), join("\x03", 24, "")}, join("\x43\x03", 48, "\x00")},
		"hf-only is not padded":   {Parameters{HeaderFullOnly: true}, 0xa3, [][]byte{join("\x01", 18, "")}, join("\xa3\x01", 18, "")},
		"cmr=1":                   {Parameters{CMR: CMRAlways}, NoRequest, [][]byte{join("\x04", 33, "")}, join("\xff\x04", 33, "")},
		"IO SID":                  {Parameters{}, NoRequest, [][]byte{join("\x39", 5, "")}, join("\xff\x39", 5, "")},
		"IO moves its first bit":  {Parameters{}, NoRequest, [][]byte{ioFirstBit}, append(append([]byte{0xe0}, make([]byte, 30)...), 0x01)},
		"IO with a short request": {Parameters{}, 0x94, [][]byte{ioLastBit}, append(append([]byte{0x70}, make([]byte, 15)...), 0x04)},
		"IO with a long request":  {Parameters{}, 0x93, [][]byte{ioFirstBit}, append([]byte{0x93}, ioFirstBit...)},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, test.wire, test.Append([]byte("RTP"), test.request, test.frames)[3:])
			var p Payload
			require.NoError(t, p.Unmarshal(test.HeaderFullOnly, test.wire))
			assert.Equal(t, test.request, p.Request)
			assert.Equal(t, test.frames, p.Frames)
		})
	}
	assert.Equal(t, ones(33), Parameters{CMR: CMRNever}.Append(nil, 0xa3, [][]byte{join("\x04", 33, "")}))
}

func TestCompactSizes(t *testing.T) {
	assert.Equal(t, map[int]codec.ToC{
		7: 0, 18: 1, 20: 2, 24: 3, 33: 4, 41: 5, 61: 6, 80: 7, 120: 8, 160: 9, 240: 10, 320: 11, 6: 12,
		17: 0x30, 23: 0x31, 32: 0x32, 36: 0x33, 40: 0x34, 46: 0x35, 50: 0x36, 58: 0x37, 60: 0x38,
	}, compactToC)
}

func TestEveryPayloadComesBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var frames [][]byte
		for count := 1 + random.IntN(2)*random.IntN(4); len(frames) < count; {
			toc := codec.ToC(random.IntN(16) + 0x30*random.IntN(2))
			bits, ok := toc.Bits()
			frame := append([]byte{byte(toc)}, make([]byte, (bits+7)/8)...)
			for i := range bits {
				frame[1+i/8] |= byte(random.IntN(2)) << (7 - i%8)
			}
			if ok {
				frames = append(frames, frame)
			}
		}
		request := []Request{NoRequest, Request(0x80 + random.IntN(0x70))}[random.IntN(2)]
		parameters := Parameters{HeaderFullOnly: random.IntN(3) == 0}
		var p Payload
		require.NoError(t, p.Unmarshal(parameters.HeaderFullOnly, parameters.Append(nil, request, frames)))
		require.Equal(t, frames, p.Frames)
		require.Equal(t, request, p.Request)
	}
}

func TestMalformedPayloads(t *testing.T) {
	for name, payload := range map[string][]byte{
		"empty": nil, "only a request": {0xa3}, "two requests": {0xa3, 0xa3, 0x0f}, "no last ToC": {0x4f, 0x4f},
		"reserved": {0x0d}, "reserved in IO": {0x3a}, "short": join("\x04", 30, ""), "long": join("\x04", 34, ""),
		"too many": append(bytes.Repeat([]byte{0x4f}, MaxFrames+1), 0x0f),
	} {
		var p Payload
		require.Error(t, p.Unmarshal(false, payload), name)
		assert.Nil(t, p.Frames, name)
	}
}

func TestDefinedRequests(t *testing.T) {
	defined := map[Request][2]Request{0x80: {0, 6}, 0x90: {0, 8}, 0xa0: {0, 11}, 0xb0: {3, 11}, 0xc0: {5, 11}, 0xd0: {0, 7}, 0xe0: {0, 7}}
	for r := Request(0x80); r != 0; r++ {
		limits, known := defined[r&0xf0]
		mode, ok := r.Mode()
		require.Equal(t, known && limits[0] <= r&15 && r&15 <= limits[1], ok, "%#x", r)
		if ok && r < 0xd0 {
			assert.Equal(t, r, RequestFor(mode))
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add(ones(32), false)
	f.Add(join("\xa3\x41\x0f", 18, "\x00"), true)
	f.Fuzz(func(t *testing.T, data []byte, headerFullOnly bool) {
		var first, second Payload
		if first.Unmarshal(headerFullOnly, data) != nil {
			return
		}
		require.NoError(t, second.Unmarshal(true, Parameters{HeaderFullOnly: true}.Append(nil, first.Request, first.Frames)))
		require.Equal(t, first.Frames, second.Frames)
	})
}
