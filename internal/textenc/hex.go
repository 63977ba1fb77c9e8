package textenc

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

// Characters that set groups of digits apart or enclose them, besides white space.
const hexPunctuation = ":,;-_.\"'`‘’“”[]{}()" + byteOrderMark + "\u200B"

var hexPrefixes = strings.NewReplacer(`\x`, " 0x", "0X", " 0x", "0x", " 0x")

// Hex returns the bytes that text spells in hex: in either case, run together
// or in groups set apart by spaces, line ends, colons, commas or dashes, with or
// without 0x or \x, and inside any quotes or brackets. A group holds whole
// bytes, save that 0x3 is a byte as it is in C.
func Hex(text string) ([]byte, error) {
	if data, ok := wrappedHex(text); ok {
		return data, nil
	}
	groups := strings.FieldsFunc(hexPrefixes.Replace(text), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(hexPunctuation, r)
	})
	if len(groups) == 0 {
		return nil, errors.New("no hex digits")
	}

	var data []byte
	for _, group := range groups {
		digits, prefixed := strings.CutPrefix(group, "0x")
		if prefixed && len(digits) == 1 {
			digits = "0" + digits
		}
		if rest := strings.TrimLeft(digits, "0123456789abcdefABCDEF"); rest != "" {
			return nil, fmt.Errorf("%q in byte %d is not a hex digit", []rune(rest)[0], len(data)+(len(digits)-len(rest))/2+1)
		}
		longer, err := hex.AppendDecode(data, []byte(digits))
		if err != nil || digits == "" {
			return nil, fmt.Errorf("%d hex digits from byte %d on, but a byte takes two", len(digits), len(data)+1)
		}
		data = longer
	}
	return data, nil
}

// wrappedHex reads one run of digits that a mail program or terminal has broken
// into lines, perhaps in the middle of a byte.
func wrappedHex(text string) ([]byte, bool) {
	data, err := hex.DecodeString(strings.NewReplacer("\r", "", "\n", "").Replace(strings.TrimSpace(text)))
	return data, err == nil && len(data) > 0
}
