package textenc

import (
	"bytes"
	"slices"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sampleSize is how many bytes are looked at when there is no byte-order mark.
const sampleSize = 4096

// wideForm is an encoding whose code units take more than a byte.
type wideForm struct {
	name     string
	mark     string // the byte-order mark, which is one code unit
	low      int    // where a code unit keeps its low byte
	encoding encoding.Encoding
}

// UTF-32 comes first because its little-endian mark begins with UTF-16's.
var wideForms = []wideForm{
	{"UTF-32", "\xFF\xFE\x00\x00", 0, utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"UTF-32", "\x00\x00\xFE\xFF", 3, utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"UTF-16", "\xFF\xFE", 0, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"UTF-16", "\xFE\xFF", 1, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// detect returns the wide form that data is in, or nil.
func detect(data []byte) *wideForm {
	i := slices.IndexFunc(wideForms, func(f wideForm) bool { return bytes.HasPrefix(data, []byte(f.mark)) })
	if i < 0 {
		sample := data[:min(len(data), sampleSize)]
		i = slices.IndexFunc(wideForms, func(f wideForm) bool { return f.mostlyASCII(sample) })
	}
	if i < 0 {
		return nil
	}
	return &wideForms[i]
}

// mostlyASCII reports whether over half the code units are ASCII text, as they
// are in any of our formats whatever the language of its comments.
func (f wideForm) mostlyASCII(sample []byte) bool {
	width, ascii := len(f.mark), 0
	for unit := range slices.Chunk(sample, width) {
		if len(unit) < width || bytes.Count(unit, []byte{0}) != width-1 {
			continue
		}
		if c := unit[f.low]; ' ' <= c && c <= '~' || c == '\t' || c == '\n' || c == '\r' {
			ascii++
		}
	}
	return 2*ascii*width > len(sample)
}
