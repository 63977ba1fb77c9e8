package judge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Check names a rule and the clause that lays it down.
type Check struct{ Name, Clause string }

// Checks lists every check.
func Checks() []Check {
	all := []Check{syntaxCheck, headersCheck}
	for _, c := range messageChecks {
		all = append(all, c.Check)
	}
	return append(all, debtChecks...)
}

// CheckNames lists the name of every check.
func CheckNames() (names []string) {
	for _, c := range Checks() {
		names = append(names, c.Name)
	}
	return names
}

// A message that fails one of these two is judged no further.
var (
	syntaxCheck  = Check{"sip.syntax", "RFC 3261 7"}
	headersCheck = Check{"sip.headers", "RFC 3261 8.1.1"}
)

var messageChecks = slices.Concat(
	transportChecks, registerChecks, authenticationChecks, subscribeChecks, inviteChecks,
	locationChecks, ecallChecks, msdChecks, sdpChecks, dialogChecks, responseChecks,
)

// The default messages of the test specification, which most checks cite.
const (
	defaultRegister = "TS 34.229-1 A.1.1"
	defaultInvite   = "TS 34.229-1 A.2.1"
)

type check struct {
	Check
	applies condition
	test    func(*subject) outcome
}

type condition func(*subject) bool

func all(conditions ...condition) condition {
	return func(s *subject) bool {
		return !slices.ContainsFunc(conditions, func(c condition) bool { return !c(s) })
	}
}

func not(c condition) condition { return func(s *subject) bool { return !c(s) } }

func method(names ...string) condition {
	return func(s *subject) bool { return slices.Contains(names, s.Method) }
}

func hasHeader(name string) condition { return func(s *subject) bool { return s.Has(name) } }

type outcome struct {
	verdict        Verdict
	expected, seen string
}

var fine outcome

func want(ok bool, expected, seen string) outcome {
	if ok {
		return fine
	}
	if seen == "" {
		seen = "none"
	}
	return outcome{Failed, shorten(expected), shorten(seen)}
}

func shorten(text string) string {
	const most = 400
	if len(text) > most {
		return strings.ToValidUTF8(text[:most], "") + "…"
	}
	return text
}

// first returns the first outcome that is not a pass.
func first(outcomes ...outcome) outcome {
	for _, o := range outcomes {
		if o != fine {
			return o
		}
	}
	return fine
}

func equal[T comparable](what string, expected, seen T) outcome {
	return want(expected == seen, fmt.Sprint(what, " ", expected), fmt.Sprint(seen))
}

func shown(h sipmsg.Header, name string) string {
	if !h.Has(name) {
		return "no " + name
	}
	return name + ": " + h.Get(name)
}

// header judges ok, and shows the named header as what was seen.
func (s *subject) header(name string, ok bool, expected string) outcome {
	return want(ok, expected, shown(s.Header, name))
}

func (s *subject) lists(name, token string) outcome {
	return s.header(name, s.Lists(name, token), token+" in "+name)
}

func (s *subject) lacks(name string) outcome { return s.header(name, !s.Has(name), "no "+name) }

// listing is a test that the header lists the token.
func listing(name, token string) func(*subject) outcome {
	return func(s *subject) outcome { return s.lists(name, token) }
}

// routes compares a header with the URIs that it should list, in order.
func (s *subject) routes(name string, expected []string) outcome {
	same := slices.EqualFunc(uris(s.Header, name), expected, func(seen, uri string) bool {
		return sipmsg.SameURI(seen, uri) && sipmsg.ParseURI(seen).Params.Has("lr") == sipmsg.ParseURI(uri).Params.Has("lr")
	})
	return s.header(name, same, fmt.Sprint(name, " ", expected))
}

func uris(h sipmsg.Header, name string) []string {
	var list []string
	for _, entry := range h.List(name) {
		list = append(list, sipmsg.ParseAddress(entry).URI)
	}
	return list
}
