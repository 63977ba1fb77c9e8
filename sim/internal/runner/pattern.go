package runner

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/sim/internal/timeline"
)

// pattern picks entries of the timeline: KIND [->|<-] [TEXT] [CONDITION...].
type pattern struct {
	text       string
	kind       timeline.Kind
	subject    *subject
	arrow      string
	words      *regexp.Regexp // nil for any text
	conditions conditions
	repeats    bool // SIP retransmissions count
}

func parsePattern(text string) (*pattern, error) {
	kind, rest := cutWord(text)
	p := &pattern{text: text, kind: timeline.Kind(strings.ToLower(kind))}
	if p.subject = subjects[p.kind]; p.subject == nil {
		var kinds []string
		for known := range maps.Keys(subjects) {
			kinds = append(kinds, string(known))
		}
		return nil, unknown("kind", kind, kinds)
	}
	if strings.HasPrefix(rest, "->") || strings.HasPrefix(rest, "<-") {
		if p.arrow, rest = rest[:2], strings.TrimSpace(rest[2:]); !p.subject.arrows {
			return nil, fmt.Errorf("%s has no direction", p.kind)
		}
	}
	words, rest := rest, ""
	if len(p.subject.fields) > 0 {
		if at := conditionStart.FindStringIndex(words); at != nil {
			words, rest = strings.TrimSpace(words[:at[0]]), words[at[0]:]
		}
	}
	if err := p.subject.checkText(words); err != nil {
		return nil, err
	}
	if words != "" {
		p.words = glob(words, `( .*)?`)
	}
	var err error
	p.conditions, err = parseConditions(rest, p.subject)
	p.repeats = slices.ContainsFunc(p.conditions, func(c condition) bool { return c.field == "repeat" })
	return p, err
}

// glob matches text in either case, with * for anything, and then tail.
func glob(text, tail string) *regexp.Regexp {
	return regexp.MustCompile(`(?is)^` + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") + tail + `$`)
}

// names reports whether an entry matches but for the conditions.
func (p *pattern) names(e *timeline.Entry) bool {
	if e.Kind != p.kind || (p.arrow != "" && (e.To == "" || e.Outward() != (p.arrow == "->"))) {
		return false
	}
	if repeat, _ := e.Field("repeat"); repeat == "true" && !p.repeats {
		return false
	}
	return p.words == nil || p.words.MatchString(e.Text)
}

func (p *pattern) matches(e *timeline.Entry) bool { return p.names(e) && p.conditions.unmet(e) == "" }

// condition is FIELD OPERATOR VALUE.
type condition struct {
	field   string
	negated bool
	fits    func(value string) bool
}

type conditions []condition

const (
	fieldSyntax    = `([A-Za-z][\w.-]*) ?`
	operatorSyntax = `(!=|!~|<=|>=|=|~|<|>) ?`
)

var (
	conditionStart  = regexp.MustCompile(`(^| )` + fieldSyntax + operatorSyntax)
	conditionSyntax = regexp.MustCompile(`^` + fieldSyntax + operatorSyntax + `("[^"]*"|'[^']*'|\S+)( |$)`)
)

func parseConditions(text string, s *subject) (all conditions, err error) {
	for text = strings.TrimSpace(text); text != ""; {
		parts := conditionSyntax.FindStringSubmatch(text)
		if parts == nil {
			return nil, fmt.Errorf(`%q is not a condition such as name=value or name~"a part"`, text)
		}
		c, err := newCondition(strings.ToLower(parts[1]), parts[2], unquote(parts[3]))
		if known, closed := s.values[c.field]; closed && err == nil {
			err = known.check(c.field, parts[2], unquote(parts[3]))
		}
		if err := errors.Join(s.checkField(parts[1]), err); err != nil {
			return nil, err
		}
		all, text = append(all, c), text[len(parts[0]):]
	}
	return all, nil
}

func unquote(value string) string {
	if last := len(value) - 1; last > 0 && value[0] == value[last] && (value[0] == '"' || value[0] == '\'') {
		return value[1:last]
	}
	return value
}

func newCondition(field, operator, wanted string) (condition, error) {
	c := condition{field: field, negated: operator[0] == '!'}
	switch strings.TrimPrefix(operator, "!") {
	case "=":
		c.fits = glob(wanted, "").MatchString
	case "~":
		c.fits = glob("*"+wanted+"*", "").MatchString
	default:
		bound, err := strconv.ParseFloat(wanted, 64)
		if err != nil {
			return c, fmt.Errorf("%s needs a number, not %q", operator, wanted)
		}
		c.fits = func(value string) bool {
			n, err := strconv.ParseFloat(value, 64)
			return err == nil && ((n < bound && operator[0] == '<') || (n > bound && operator[0] == '>') ||
				(n == bound && len(operator) == 2))
		}
	}
	return c, nil
}

// unmet says what an entry has in place of the first condition that it fails, or "".
func (all conditions) unmet(e *timeline.Entry) string {
	for _, c := range all {
		value, present := e.Field(c.field)
		switch {
		case (present && c.fits(value)) != c.negated:
		case present:
			return fmt.Sprintf("%s=%.300q", c.field, value)
		default:
			return "no " + c.field
		}
	}
	return ""
}

// Pattern is what an expectation is made of, for a test outside a scenario.
type Pattern struct{ pattern *pattern }

// ParsePattern reads KIND [->|<-] [TEXT] [CONDITION...].
func ParsePattern(text string) (Pattern, error) {
	p, err := parsePattern(text)
	return Pattern{p}, err
}

// Matches reports whether an entry fits.
func (p Pattern) Matches(e *timeline.Entry) bool { return p.pattern.matches(e) }

// Instead says what an entry has in place of what the pattern asks for.
func (p Pattern) Instead(e *timeline.Entry) string {
	if p.pattern.names(e) {
		return p.pattern.conditions.unmet(e)
	}
	return e.Text
}
