package asn1per

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// octets packs a string of 0 and 1, in which spaces do not count.
func octets(binary string) []byte {
	binary = strings.ReplaceAll(binary, " ", "")
	packed := make([]byte, (len(binary)+7)/8)
	for i, digit := range []byte(binary) {
		packed[i/8] |= (digit - '0') << (7 - i%8)
	}
	return packed
}

func TestBitsOfAnyWidthAtAnyOffset(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		var values []uint64
		var widths []int
		var binary strings.Builder
		for range random.IntN(12) {
			v, n := random.Uint64(), random.IntN(65)
			values, widths = append(values, v), append(widths, n)
			binary.WriteString(fmt.Sprintf("%064b", v)[64-n:])
		}
		want := octets(binary.String())

		buf := bytes.Repeat([]byte{0xFF}, len(want)+random.IntN(10))
		w, r := NewWriter(buf), NewReader(want)
		for i, n := range widths {
			w.Bits(values[i], n)
			require.Equal(t, values[i]&(1<<n-1), r.Bits(n))
		}
		require.NoError(t, w.Err())
		require.NoError(t, r.Err())
		require.Equal(t, want, buf[:w.Len()])
		require.Equal(t, binary.Len(), r.Offset())
	}
}

func TestIntegersAreOffsetsFromTheLowerBound(t *testing.T) {
	for _, c := range []struct {
		v, lo, hi int64
		binary    string
	}{
		{0, -512, 511, "1000000000"},
		{125, 100, 255, "00011001"},
		{7, 7, 7, ""},
		{-1, math.MinInt64, math.MaxInt64, "0" + strings.Repeat("1", 63)},
	} {
		buf := make([]byte, 8)
		w, r := NewWriter(buf), NewReader(octets(c.binary))
		w.Int(c.v, c.lo, c.hi)
		assert.Equal(t, octets(c.binary), buf[:w.Len()])
		assert.Equal(t, c.v, r.Int(c.lo, c.hi))
	}
}

func TestLengths(t *testing.T) {
	for n, want := range map[int][]byte{0: {0}, 127: {0x7F}, 128: {0x80, 0x80}, MaxLength: {0xBF, 0xFF}} {
		buf := make([]byte, 2)
		w, r := NewWriter(buf), NewReader(want)
		w.Length(n)
		assert.Equal(t, want, buf[:w.Len()])
		assert.Equal(t, n, r.Length())
	}
	w, r := NewWriter(make([]byte, 8)), NewReader([]byte{0xC1, 0})
	w.Length(MaxLength + 1)
	r.Length()
	assert.ErrorIs(t, w.Err(), ErrRange)
	assert.ErrorIs(t, r.Err(), ErrRange)
}

func TestAddedEnumerationValues(t *testing.T) {
	for binary, want := range map[string]int{"0 100": 4, "1 0 000010": 5 + 2, "1 1 00000001 01000101": 5 + 69} {
		r := NewReader(octets(binary))
		assert.Equal(t, want, r.Enum(5))
		assert.NoError(t, r.Err())
	}
}

func TestSkipAdditions(t *testing.T) {
	for _, binary := range []string{
		"0 000010 101 00000001 11111111 00000000",                      // two of three, the last empty
		"1 01000001" + strings.Repeat("0", 64) + "1 00000001 11111111", // the last of 65
	} {
		r := NewReader(octets(binary + "1011"))
		r.SkipAdditions()
		assert.EqualValues(t, 0b1011, r.Bits(4))
		assert.NoError(t, r.Err())
	}
}

func TestTheFirstErrorIsKeptWithItsField(t *testing.T) {
	r := NewReader(octets("111"))
	r.Field("first")
	r.Int(0, 4)
	r.Field("second")
	r.Bits(64)
	assert.EqualError(t, r.Err(), "first: out of range 0..4")

	r = NewReader([]byte{2, 1, 2})
	assert.Zero(t, r.OctetString(make([]byte, 1)))
	assert.ErrorIs(t, r.Err(), ErrNoRoom)

	w := NewWriter(make([]byte, 2))
	w.Field("name")
	w.OctetString([]byte("abc"))
	w.Enum(9, 3)
	assert.EqualError(t, w.Err(), "name: too long for the buffer")
	assert.Equal(t, 5, w.Len())
}

func TestRelativeOID(t *testing.T) {
	for dotted, want := range map[string]RelativeOID{
		"8.1": {8, 1}, "0": {0}, "128.16383": {0x81, 0, 0xFF, 0x7F},
		"18446744073709551615": {0x81, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F},
	} {
		oid, err := ParseRelativeOID(dotted)
		require.NoError(t, err)
		assert.Equal(t, want, oid)
		assert.True(t, oid.Valid())
		assert.Equal(t, dotted, oid.String())
	}
	for _, dotted := range []string{"", "1.", "1..2", "a", "-1", "18446744073709551616"} {
		_, err := ParseRelativeOID(dotted)
		assert.ErrorIs(t, err, ErrOID, dotted)
	}
	for _, oid := range []RelativeOID{{}, {1, 0x81}, {0x80, 1}, append(bytes.Repeat([]byte{0xFF}, 10), 0)} {
		assert.False(t, oid.Valid(), "% X", []byte(oid))
	}
}

// FuzzReader makes the calls that script spells on data.
func FuzzReader(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3, 4, 5, 255}, []byte{0x81, 0x02, 0xFF, 0x00, 0x33, 0x01, 0x01, 0x01, 0x7F})
	f.Fuzz(func(t *testing.T, script, data []byte) {
		r := NewReader(data)
		for _, step := range script {
			switch n := int(step / 6); step % 6 {
			case 0:
				assert.Zero(t, r.Bits(n)>>n)
			case 1:
				r.Bool()
			case 2:
				assert.LessOrEqual(t, r.Int(-3, int64(n)), int64(n))
			case 3:
				assert.GreaterOrEqual(t, r.Enum(n+1), 0)
			case 4:
				assert.LessOrEqual(t, r.OctetString(make([]byte, n)), n)
			case 5:
				r.SkipAdditions()
			}
			assert.LessOrEqual(t, r.Offset(), 8*len(data))
		}
		if oid := RelativeOID(data); oid.Valid() {
			again, err := ParseRelativeOID(oid.String())
			require.NoError(t, err)
			assert.Equal(t, oid, again)
		}
	})
}
