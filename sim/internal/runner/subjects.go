package runner

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// subject is what can be said of one kind of entry, so that a slip of the pen is
// refused and does not become a "never" that cannot fail.
type subject struct {
	summary string
	arrows  bool
	texts   []string // the words that its text can begin with; nil for any
	then    []string // the words that can come second; nil for any
	fields  []string
	values  map[string]values // by field; one that is not here holds free text
	headers bool              // any name that begins with a capital is a field too
}

// values is all that a field can hold.
type values struct {
	words  []string // nil for a number
	isList bool     // several words, set apart by commas
}

var (
	aNumber     = values{}
	trueOrFalse = among("true", "false")
	onOrOff     = among("on", "off")
)

func among[T ~string](words ...T) values { return values{words: names(words...)} }

func listOf[T ~string](words ...T) values { return values{words: names(words...), isList: true} }

func names[T ~string](all ...T) (texts []string) {
	for _, name := range all {
		texts = append(texts, string(name))
	}
	return texts
}

type subjectsByKind = map[timeline.Kind]*subject

var subjects = func() subjectsByKind {
	all := subjectsByKind{timeline.Verdict: {
		summary: "a check of the judge, by name, that is `not-met`",
		texts:   checkNames(), then: []string{"not-met", "failed"}, fields: []string{"clause", "expected", "seen"},
	}}
	for _, some := range []subjectsByKind{unitSubjects(), modemSubjects(), imsSubjects(), psapSubjects()} {
		maps.Copy(all, some)
	}
	return all
}()

// anyStatus stands, among a subject's texts, for a SIP status.
const anyStatus = "100…699"

func (s *subject) checkText(text string) error {
	first, rest := cutWord(text)
	second, _ := cutWord(rest)
	isStatus := func(pattern string) bool {
		matches := glob(pattern, "").MatchString
		for status := 100; status < 700; status++ {
			if matches(strconv.Itoa(status)) {
				return true
			}
		}
		return false
	}
	switch {
	case s.texts == nil || first == "":
		return nil
	case len(s.texts) == 0:
		return unknown("condition", first, s.fields)
	case s.headers && strings.HasSuffix(first, "*"), len(s.then) > 0 && strings.HasPrefix(first, "*"):
		return nil // the wildcard may reach into the words that follow
	case !anyMatches(s.texts, first) && (!slices.Contains(s.texts, anyStatus) || !isStatus(first)):
		return unknown("name", first, s.texts)
	case s.then == nil || second == "" || anyMatches(s.then, second):
		return nil
	case len(s.then) == 0:
		return fmt.Errorf("unknown word %q; only a condition such as name=value may follow %q", second, first)
	default:
		return unknown("word", second, s.then)
	}
}

func anyMatches(words []string, pattern string) bool {
	return slices.ContainsFunc(words, glob(pattern, "").MatchString)
}

func (s *subject) checkField(name string) error {
	switch {
	case slices.Contains(s.fields, strings.ToLower(name)):
		return nil
	case s.headers && name[0] >= 'A' && name[0] <= 'Z':
		return checkHeader(name)
	}
	return unknown("field", name, s.fields)
}

// checkHeader lets any name pass but one that is nearly a well-known header's, since
// anybody may coin a header.
func checkHeader(name string) error {
	lower := strings.Fields(strings.ToLower(strings.Join(sipHeaders, " ")))
	near, isNear := suggest.Closest(strings.ToLower(name), lower)
	if !isNear || strings.EqualFold(near, name) || strings.HasPrefix(name, "X-") {
		return nil
	}
	return fmt.Errorf("unknown header %q; did you mean %q?", name, sipHeaders[slices.Index(lower, near)])
}

// check refuses a condition that no value of the field could meet.
func (v values) check(field, operator, wanted string) error {
	isOrdering, isPart := strings.ContainsAny(operator, "<>"), strings.HasSuffix(operator, "~")
	switch _, err := strconv.ParseFloat(wanted, 64); {
	case v.words == nil && (err == nil || isOrdering || strings.Contains(wanted, "*") || isPart):
		return nil
	case v.words == nil:
		return fmt.Errorf("%s is a number, and %q is not", field, wanted)
	case isOrdering:
		return fmt.Errorf("%s is no number, but one of %s", field, strings.Join(v.words, ", "))
	}
	parts := []string{wanted}
	if v.isList {
		parts = strings.FieldsFunc(wanted, func(r rune) bool { return r == ',' || r == '*' })
		isPart = isPart || strings.Contains(wanted, "*")
	}
	for _, part := range parts {
		if !anyMatches(v.words, part) && (!isPart || !anyMatches(v.words, "*"+part+"*")) {
			return unknown(field, part, v.words)
		}
	}
	return nil
}

func checkNames() []string { return append(judge.CheckNames(), bearerCheck) }

// checkVerdictName refuses a name that is not one of the judge's checks.
func checkVerdictName(name string) error {
	if all := checkNames(); !slices.Contains(all, name) {
		return unknown("check", name, all)
	}
	return nil
}
