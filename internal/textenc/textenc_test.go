package textenc

import (
	"bytes"
	"encoding/hex"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sample = "# Müller's 車 🚗\nmode = \"bench\"\n"

// saved returns text in each encoding, with and without a byte-order mark.
func saved(t *testing.T, text string) [][]byte {
	var files [][]byte
	for _, marked := range []string{text, byteOrderMark + text} {
		files = append(files, []byte(marked))
		for _, form := range wideForms {
			file, err := form.encoding.NewEncoder().Bytes([]byte(marked))
			require.NoError(t, err)
			files = append(files, file)
		}
	}
	return files
}

func TestDecodeGivesTheSameTextHoweverItWasSaved(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
		for _, file := range saved(t, strings.ReplaceAll(sample, "\n", end)) {
			text, err := Decode(file)
			require.NoError(t, err, "% X", file)
			assert.Equal(t, sample, text, "% X", file)
		}
	}
}

func TestDecodeNamesTheLineItCannotRead(t *testing.T) {
	for file, want := range map[string]string{
		"a\r\nb\r\nM\xFCller":    "line 3 is not UTF-8 (byte 0xFC)",
		"some text\n\x00":        "line 2 holds a NUL",
		"\xFF\xFEa\x00\n\x00b":   "line 2 is damaged or cut-off UTF-16",
		"\xFF\xFE\x00\xD8a\x00a": "line 1 is damaged",
	} {
		_, err := Decode([]byte(file))
		assert.ErrorContains(t, err, want)
	}
}

func TestReadStopsAtItsLimit(t *testing.T) {
	text, err := Read(strings.NewReader("1234"), 4)
	require.NoError(t, err)
	assert.Equal(t, "1234", text)

	long := strings.NewReader(strings.Repeat("x", 40))
	_, err = Read(long, 4)
	assert.ErrorContains(t, err, "limit of 4 bytes")
	assert.Equal(t, 35, long.Len())
}

func TestNewReader(t *testing.T) {
	through := func(file []byte) string {
		r, err := NewReader(iotest.OneByteReader(bytes.NewReader(file)))
		require.NoError(t, err)
		out, err := io.ReadAll(r)
		require.NoError(t, err)
		return string(out)
	}
	for _, file := range saved(t, sample) {
		assert.Equal(t, sample, strings.TrimPrefix(through(file), byteOrderMark))
	}
	for _, unchanged := range []string{"", "x", "\xB5\x62\x01\x07\x5C\x00\x00\x00\x00\x00\xE1\x07\r\n\x00\x00\x00"} {
		assert.Equal(t, unchanged, through([]byte(unchanged)))
	}
}

func TestHexAsPasted(t *testing.T) {
	for _, text := range []string{
		"0324ab", "0324AB\r\n", "03 24 ab", "03:24:AB", "03-24-AB", "0x0324ab", "0X03,0X24,0XAB", "{0x3, 0x24, 0xab};",
		`"\x03\x24\xab"`, "\uFEFF0324 ab", "03\u00A024\tab", "032\n4ab", "“0324ab”", "0x030x240xab",
	} {
		data, err := Hex(text)
		require.NoError(t, err, text)
		assert.Equal(t, []byte{0x03, 0x24, 0xAB}, data, text)
	}
}

func TestHexRefusals(t *testing.T) {
	for text, want := range map[string]string{
		" \n":      "no hex digits",
		"03 24O1":  `'O' in byte 3`,
		"03241":    "5 hex digits from byte 1",
		"3 36 1 6": "1 hex digits from byte 1", // decimal, which must not pass as 33 61 6
		"03 0x":    "0 hex digits from byte 2",
	} {
		_, err := Hex(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("\xFF\xFE0\x00x\x003\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if text, err := Decode(file); err == nil {
			assert.True(t, utf8.ValidString(text))
			assert.NotContains(t, text, "\r")
		}
		if data, err := Hex(string(file)); err == nil {
			again, err := Hex(hex.EncodeToString(data))
			require.NoError(t, err)
			assert.Equal(t, data, again)
		}
	})
}

func TestALegacyCodePageIsPassedOverInCommentsOnly(t *testing.T) {
	text, err := DecodeCommented([]byte("# M\xFCller\r\na = \"x # y\" # \xE9 #\r\nb"))
	require.NoError(t, err)
	assert.Equal(t, "#\na = \"x # y\" #\nb", text)

	for _, value := range []string{"\"M\xFCller\" # x", "'x # \xFC'", "\"\\\" # \xFC\"", "x#\xFC"} {
		_, err := DecodeCommented([]byte("# \xFC\na = " + value))
		assert.ErrorContains(t, err, "line 2 is not UTF-8", value)
	}
}
