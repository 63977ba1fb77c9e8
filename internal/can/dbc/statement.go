package dbc

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ecall/ecall/internal/textenc"
)

// decode takes each byte that is not Unicode as Windows-1252, also in a file that
// mixes the two. No text is refused, since the damage may lie in a part that is
// never used.
func decode(data []byte) string {
	if text, err := textenc.Decode(data); err == nil {
		return text
	}
	mended := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError {
			r = windows1252(data[0])
		}
		if r != 0 {
			mended = utf8.AppendRune(mended, r)
		}
		data = data[size:]
	}
	text, _ := textenc.Decode(mended) // it is UTF-8 without NUL
	return text
}

// windows1252 is Latin-1 but for 32 bytes. The library's table would add 89 kB to the firmware.
func windows1252(b byte) rune {
	if b < 0x80 || b >= 0xA0 {
		return rune(b)
	}
	return []rune("€�‚ƒ„…†‡ˆ‰Š‹Œ�Ž��‘’“”•–—˜™š›œ�žŸ")[b-0x80]
}

// statement is a keyword and what follows it.
type statement struct {
	keyword, text string
	line          int
}

// statements splits a file. A statement ends at its semicolon or, since files leave
// that out, where a line begins with the next keyword. One with no text is left out:
// the NS_ block lists bare keywords.
func statements(text string) iter.Seq[statement] {
	return func(yield func(statement) bool) {
		for line := 1; text != ""; {
			start := len(text) - len(strings.TrimLeftFunc(text, unicode.IsSpace))
			end := start + statementLength(text[start:])
			s := statement{line: line + strings.Count(text[:start], "\n")}
			s.keyword, s.text = cutWord(text[start:end])
			if s.text = strings.TrimSpace(strings.TrimSuffix(s.text, ";")); s.text != "" && !yield(s) {
				return
			}
			line, text = line+strings.Count(text[:end], "\n"), text[end:]
		}
	}
}

func statementLength(text string) int {
	if strings.HasPrefix(text, "//") {
		return lineLength(text)
	}
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			if i == 0 || text[i-1] != '\\' {
				i += quotedLength(text[i:]) - 1
			}
		case ';':
			return i + 1
		case '\n':
			if beginsStatement(text[i+1:]) {
				return i
			}
		}
	}
	return len(text)
}

// beginsStatement knows a keyword by its capitals and its closing underscore.
func beginsStatement(text string) bool {
	text = strings.TrimLeft(text, " \t\u00a0")
	rest := strings.TrimLeft(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_")
	if strings.HasSuffix(text[:len(text)-len(rest)], "_") {
		next, _ := utf8.DecodeRuneInString(rest)
		return isSeparator(next)
	}
	return strings.HasPrefix(text, "//")
}

// quotedLength measures the string that text begins with. It runs over several lines
// only if its statement ends with it. Otherwise a quotation mark is missing, and the
// string ends with its line, so that it swallows no other statement.
func quotedLength(text string) int {
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		after := strings.TrimLeft(text[i+1:], " \t")
		// Before the end of the statement, a backslash ends a path and escapes nothing.
		if text[i-1] == '\\' && !strings.HasPrefix(after, ";\n") {
			continue
		}
		if lineLength(text[:i]) == i || after == "" || after[0] == ';' || after[0] == '\n' {
			return i + 1
		}
		break
	}
	return lineLength(text)
}

func lineLength(text string) int {
	if end := strings.IndexByte(text, '\n'); end >= 0 {
		return end
	}
	return len(text)
}

func isSeparator(r rune) bool { return r == ':' || unicode.IsSpace(r) }

// cutWord returns the first word of text, and all after it.
func cutWord(text string) (word, rest string) {
	text = strings.TrimLeftFunc(text, isSeparator)
	if end := strings.IndexFunc(text, isSeparator); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}
