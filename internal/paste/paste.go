// Package paste finds the bytes of an MSD in whatever form a person has copied it.
// The form is told from the text alone, never by trying which reading decodes.
package paste

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/ecall/ecall/internal/textenc"
)

// ErrCapture is the error for a packet capture.
var ErrCapture = errors.New(`this is a packet capture; "ivsim analyse FILE" shows the MSDs in it`)

var captureMagics = []string{"\xD4\xC3\xB2\xA1", "\xA1\xB2\xC3\xD4", "\x4D\x3C\xB2\xA1", "\xA1\xB2\x3C\x4D", "\n\r\r\n"}

// IsCapture judges by the first four bytes of a file.
func IsCapture(head []byte) bool {
	return slices.Contains(captureMagics, string(head[:min(len(head), 4)]))
}

// MSD returns the bytes that input is or spells, with any padding that follows them.
func MSD(input []byte) ([]byte, error) {
	// Text may spell a SIP message, whose body may be text again.
	const deepest = 3
	for range deepest {
		var err error
		text, _ := textenc.Decode(input)
		switch dumped, isDump := readDump(text); {
		case isBinaryMSD(input):
			return input, nil
		case IsCapture(input):
			return nil, ErrCapture
		case isDump && !isSIP(dumped):
			return dumped, nil
		case isDump:
			input, err = msdPart(dumped)
		case isSIP(input):
			input, err = msdPart(input)
		default:
			if input, err = spelt(input); err == nil && !isSIP(input) {
				return input, nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return input, nil
}

// isBinaryMSD holds for a version number's octet, with which no text starts.
func isBinaryMSD(data []byte) bool { return len(data) > 0 && 0 < data[0] && data[0] < '\t' }

// spelt returns the bytes that text spells.
func spelt(data []byte) ([]byte, error) {
	text, err := textenc.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("the input is neither a binary MSD, which starts with its version, nor text: %w", err)
	}
	if isSIP([]byte(text)) { // saved as UTF-16
		return []byte(text), nil
	}
	if data, ok := readEscapes(text); ok {
		return data, nil
	}
	text = withoutDeclaration(text)
	if data, err = textenc.Hex(text); err == nil {
		return data, nil
	}
	for _, read := range []func(string) ([]byte, bool){readBlock, readNumbers, readBase64} {
		if data, ok := read(text); ok {
			return data, nil
		}
	}
	return nil, fmt.Errorf("as hex, %w; nor is it a dump, base64, a list of bytes or a SIP message", err)
}

var (
	commentOrCast = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*|\((?:byte|char|uint8_t)\)`)
	initialiser   = regexp.MustCompile(`\{([^{}]*)\}|=\s*\[([^\[\]]*)\]`)
)

// withoutDeclaration leaves the elements of an array in source code.
func withoutDeclaration(text string) string {
	if !strings.ContainsAny(text, "{[") {
		return text // the slashes of base64 are no comment
	}
	if parts := initialiser.FindStringSubmatch(commentOrCast.ReplaceAllString(text, " ")); parts != nil {
		return parts[1] + parts[2]
	}
	return text
}

// readBlock reads the in-band modem's 140 bytes and their 28 check bits, which
// end in half a byte. That is filled with zeros.
func readBlock(text string) ([]byte, bool) {
	const blockBytes = 144
	text = strings.TrimRight(text, " \t\n\"'")
	data, err := textenc.Hex(text + "0")
	return data, err == nil && len(data) == blockBytes
}

// readNumbers reads bytes in decimal, signed as Java prints them or not, and in 0x hex.
func readNumbers(text string) (data []byte, ok bool) {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(" \t\n\u00A0,;[]()", r) }) {
		base := 10
		if digits, isHex := strings.CutPrefix(strings.ToLower(word), "0x"); isHex {
			word, base = strings.TrimSuffix(digits, "u"), 16
		}
		n, err := strconv.ParseInt(word, base, 16)
		if err != nil || n < -128 || n > 255 {
			return nil, false
		}
		data = append(data, byte(n))
	}
	return data, len(data) > 1
}

var base64Variants = strings.NewReplacer("-", "+", "_", "/", "=", "", `"`, "", "'", "")

func readBase64(text string) ([]byte, bool) {
	data, err := base64.RawStdEncoding.DecodeString(base64Variants.Replace(strings.Join(strings.Fields(text), "")))
	return data, err == nil && (isBinaryMSD(data) || isSIP(data))
}

var pythonBytes = regexp.MustCompile(`^\s*(?:bytearray\()?b(['"])(.*)['"]\)?\s*$`)

// readEscapes reads bytes as Python prints them.
func readEscapes(text string) (data []byte, ok bool) {
	parts := pythonBytes.FindStringSubmatch(text)
	if parts == nil || !strings.Contains(parts[2], `\x`) {
		return nil, false
	}
	for rest := parts[2]; rest != ""; {
		value, _, tail, err := strconv.UnquoteChar(rest, parts[1][0])
		if err != nil || value > 0xFF {
			return nil, false
		}
		data, rest = append(data, byte(value)), tail
	}
	return data, true
}

var (
	msdPartHeader = regexp.MustCompile(`(?im)^[ \t]*(?:content-type|c)[ \t]*:\s*application/EmergencyCallData\.eCall\.MSD`)
	emptyLine     = regexp.MustCompile(`\n\r?\n`)
	boundary      = regexp.MustCompile(`(?i)boundary[ \t]*=[ \t]*"?([^"\r\n;]+)`)
)

func isSIP(data []byte) bool {
	return bytes.Contains(data, []byte("SIP/2.0")) || msdPartHeader.Match(data)
}

// msdPart returns the body of the first part that is an MSD.
func msdPart(message []byte) ([]byte, error) {
	header := msdPartHeader.FindIndex(message)
	if header == nil {
		return nil, errors.New("this SIP message has no application/EmergencyCallData.eCall.MSD part")
	}
	end := emptyLine.FindIndex(message[header[1]:])
	if end == nil {
		return nil, errors.New("this SIP message ends before the MSD begins")
	}
	body, delimiter := message[header[1]+end[1]:], []byte("\n--")
	if found := boundary.FindSubmatch(message[:header[0]]); found != nil {
		delimiter = append(delimiter, bytes.TrimSpace(found[1])...)
	}
	if part, _, found := bytes.Cut(body, delimiter); found {
		if body = part; end[1]-end[0] == len("\n\r\n") {
			body = bytes.TrimSuffix(part, []byte("\r"))
		}
	}
	if utf8.Valid(body) && bytes.Contains(body, []byte("\uFFFD")) || bytes.HasPrefix(body, []byte(".")) {
		return nil, errors.New("the MSD in this SIP message was damaged when it was copied as text; copy the message as hex, or save its bytes")
	}
	return body, nil
}
