package signals

import (
	"regexp"
	"strings"
	"sync"
)

// A DBC file has no mark for a value that is no data. It only has a name for it, in
// English or German, and in words that are joined in any way.
var unknownNames = sync.OnceValue(func() (names struct{ wordStart, gaps, denied, unknown *regexp.Regexp }) {
	names.wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})`)
	names.gaps = regexp.MustCompile(`[^\pL]+`)
	names.denied = regexp.MustCompile(` (no|not|kein|keine|ohne|without) (fault|fail|err|fehler)\w*`)
	names.unknown = regexp.MustCompile(` (sna|snv|na|n a|err|init|void) |fehler| (` +
		`invalid|unavail|unknown|undefined|undetermined|indetermin|implausib|reserv|initiali|uninit|fault|fail|error|` +
		`ung(ü|ue|u)ltig|unbekannt|defekt|` +
		`not ?(avail|avl|valid|determined|defined|init|verf)|no ?(data|value|signal)|nicht ?verf|kein wert)`)
	return names
})

// meansUnknown reports whether a value's name says that the sender does not know.
func meansUnknown(name string) bool {
	names := unknownNames()
	words := names.gaps.ReplaceAllString(" "+names.wordStart.ReplaceAllString(name, "$1$3 $2$4")+" ", " ")
	return names.unknown.MatchString(names.denied.ReplaceAllString(strings.ToLower(words), ""))
}
