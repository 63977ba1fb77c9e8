// Package textenc reads text as people save it and hex as they paste it.
package textenc

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"
)

const byteOrderMark = "\uFEFF"

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode returns data as UTF-8 with LF line ends and no byte-order mark. It
// takes UTF-8, and UTF-16 and UTF-32 in either order, with or without the mark.
// A legacy code page cannot be told from its bytes, so it is refused with the
// line on which it first shows.
func Decode(data []byte) (string, error) {
	form := detect(data)
	if form != nil {
		var err error
		if data, err = form.encoding.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("reading %s: %w", form.name, err)
		}
	}
	text := lineEnds.Replace(strings.TrimLeft(string(data), byteOrderMark))

	for i, r := range text {
		switch {
		case r == 0:
			return "", fmt.Errorf("line %d holds a NUL byte, so this is not text; save it as UTF-8", lineAt(text, i))
		case r == utf8.RuneError && form != nil:
			return "", fmt.Errorf("line %d is damaged or cut-off %s; save it as UTF-8", lineAt(text, i), form.name)
		case r == utf8.RuneError && !strings.HasPrefix(text[i:], string(utf8.RuneError)):
			return "", fmt.Errorf("line %d is not UTF-8 (byte 0x%02X), probably a legacy code page; save it as UTF-8",
				lineAt(text, i), text[i])
		}
	}
	return text, nil
}

// DecodeCommented is Decode for a format whose comments run from # to the end of the
// line. A legacy code page does no harm in those, so there it is passed over.
func DecodeCommented(data []byte) (string, error) {
	if utf8.Valid(data) || detect(data) != nil {
		return Decode(data)
	}
	// A # that no quotation mark holds, at the start of a line or after a space.
	comment := regexp.MustCompile(`^((?:(?:[^"'#]|"[^"\\]*"|'[^']*')*?[ \t])?#).*`)
	var kept []byte
	for line := range strings.Lines(lineEnds.Replace(strings.TrimPrefix(string(data), byteOrderMark))) {
		kept = append(kept, comment.ReplaceAllString(line, "$1")...)
	}
	return Decode(kept)
}

// Read decodes all of r as Decode does, and refuses more than limit bytes.
func Read(r io.Reader, limit int) (string, error) {
	data, err := ReadBytes(r, limit)
	if err != nil {
		return "", err
	}
	return Decode(data)
}

// ReadBytes returns all of r as it is, and refuses more than limit bytes
// without reading the rest.
func ReadBytes(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("longer than the limit of %d bytes", limit)
	}
	return data, nil
}

// NewReader is for streams that are too long to hold or that mix text with
// binary. It turns UTF-16 and UTF-32 into UTF-8 and passes all else unchanged,
// judging by what the first read of r brings.
func NewReader(r io.Reader) (io.Reader, error) {
	head := make([]byte, sampleSize)
	n, err := io.ReadAtLeast(r, head, 4*utf8.UTFMax)
	if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
		return nil, err
	}
	whole := io.MultiReader(bytes.NewReader(head[:n]), r)
	if form := detect(head[:n]); form != nil {
		return form.encoding.NewDecoder().Reader(whole), nil
	}
	return whole, nil
}

func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:offset], "\n")
}
