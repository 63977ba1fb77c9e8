package runner

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing/synctest"
	"time"

	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// defaultPatience is how long an expectation waits if it does not say.
const defaultPatience = time.Minute

func expectSteps() []stepKind {
	return []stepKind{
		{"expect", "PATTERN [after TIME] [within TIME] [since MARK]",
			"wait for the next match, for a minute unless `within` says otherwise", observes, parseExpect},
		{"with", "CONDITION...", "the entry just matched must meet these", observes, parseWith},
		{"without", "FIELD...", "it must lack these fields or headers", observes, parseWithout},
		{"expect no", "PATTERN for TIME [since MARK]", "wait that long from now, or from the mark, and fail at a match since the latest match, action or `wait`", observes, parseExpectNo},
		{"never", "PATTERN", "nothing from here to the end of the run may match; as the last step it watches for a minute", observes, parseNever},
		{"count", "N PATTERN", "exactly so many entries of the whole run have matched", observes, parseCount},
		{"check status", "CONDITION...", "the unit's status now: " + list(statusSubject.fields), observes,
			look(statusSubject, (*world).statusFields)},
		{"check lamps", "CONDITION...", "`status` is `on`, `off` or `flashing`; `fault` and `radio-mute` are `on` or `off`", observes,
			look(lampSubject, (*world).lampFields)},
		{"check storage", "CONDITION...", "the state folder: the number of `files`, their `names`, and all their `content`", observes,
			look(storageSubject, (*world).storageFields)},
		{"check modem", "CONDITION...", "whether it is `registered`, and the SIM's `pin-attempts`", observes,
			look(modemSubject, (*world).modemFields)},
		{"check speech", "two-way|uplink-only|downlink-only|muted", "who hears whom now", observes, parseCheckSpeech},
		{"check verdict", "NAME passed|not-met", "the judge has made this check, with this verdict", observes, parseCheckVerdict},
	}
}

func list(words []string) string { return "`" + strings.Join(words, "`, `") + "`" }

// bounds is the time in which a match must come, from the position or a mark.
type bounds struct {
	after, within, length time.Duration
	since                 string
}

var boundSyntax = regexp.MustCompile(`(?i) (after|within|for|since) (\S+(?: (?:ms|s|m|h))?)$`)

// cutBounds takes the allowed bounds off the end of text.
func (p *parser) cutBounds(text string, allowed ...string) (rest string, b bounds, err error) {
	for {
		parts := boundSyntax.FindStringSubmatch(text)
		if parts == nil {
			return text, b, nil
		}
		switch word := strings.ToLower(parts[1]); {
		case !slices.Contains(allowed, word):
			err = fmt.Errorf("%q does not go with this step", word)
		case word == "since":
			if b.since = parts[2]; !slices.Contains(p.marks, b.since) {
				err = fmt.Errorf("no line above says %q", "mark "+b.since)
			}
		default:
			err = environment.Time(map[string]*time.Duration{"after": &b.after, "within": &b.within, "for": &b.length}[word])(parts[2])
		}
		if err != nil {
			return "", b, err
		}
		text = strings.TrimSuffix(text, parts[0])
	}
}

func (p *parser) readPattern(text string, allowedBounds ...string) (*pattern, bounds, error) {
	text, b, err := p.cutBounds(text, allowedBounds...)
	if err != nil {
		return nil, b, err
	}
	wanted, err := parsePattern(text)
	return wanted, b, err
}

func (w *world) origin(b bounds) time.Duration {
	if b.since != "" {
		return w.marks[b.since]
	}
	return w.position.at
}

func parseExpect(p *parser, args string) (action, error) {
	wanted, b, err := p.readPattern(args, "after", "within", "since")
	if err != nil {
		p.subject = &subject{headers: true} // the mistake is told once
		return nil, err
	}
	if p.subject = wanted.subject; b.within != 0 && b.within < b.after {
		return nil, errors.New("`within` must be no less than `after`: both count from the same moment")
	}
	return func(w *world) error {
		origin := w.origin(b)
		deadline := max(w.now(), origin+b.after) + defaultPatience
		if b.within != 0 {
			deadline = origin + b.within
		}
		// Looking on a little lets the failure say how late it was.
		index := w.find(wanted, 0, deadline+min(b.within, defaultPatience))
		switch {
		case w.failed():
			return nil
		case index < 0:
			return &Failure{Expected: args, Seen: w.nearMiss(wanted)}
		}
		w.matched = &w.entries()[index]
		if at := w.matched.At; at < origin+b.after || at > deadline {
			return &Failure{Expected: args, Seen: fmt.Sprintf("%s, which is after %s", describe(w.matched), clock(at-origin))}
		}
		w.position.pass(index, w.matched)
		return nil
	}, nil
}

func parseWith(p *parser, args string) (action, error) {
	if p.subject == nil {
		return nil, errors.New(`belongs under an "expect"`)
	}
	all, err := parseConditions(args, p.subject)
	if err == nil && len(all) == 0 {
		err = errors.New("needs a condition such as name=value")
	}
	return func(w *world) error {
		if seen := all.unmet(w.matched); seen != "" {
			return &Failure{Expected: w.step.text, Seen: describe(w.matched) + ", with " + seen}
		}
		return nil
	}, err
}

func parseWithout(p *parser, args string) (action, error) {
	var absent []string
	for field := range strings.FieldsSeq(args) {
		absent = append(absent, field+"!=*")
	}
	return parseWith(p, strings.Join(absent, " "))
}

func parseExpectNo(p *parser, args string) (action, error) {
	unwanted, b, err := p.readPattern(args, "for", "since")
	if p.subject = nil; err == nil && b.length == 0 {
		err = errors.New(`needs a time, as in "for 20s"; "never" holds for the whole run`)
	}
	return func(w *world) error {
		from, end := w.waited, w.now()+b.length
		if b.since != "" {
			from, end = 0, w.marks[b.since]+b.length
		}
		if end <= w.position.at {
			return &Failure{Expected: "no " + args, Seen: "nothing, since that time was over at " + clock(end) + ", before the step above"}
		}
		if index := w.find(unwanted, from, end); index >= 0 && w.entries()[index].At <= end {
			return &Failure{Expected: "no " + args, Seen: describe(&w.entries()[index])}
		}
		return nil
	}, err
}

func parseNever(p *parser, args string) (action, error) {
	unwanted, _, err := p.readPattern(args)
	place := len(p.steps)
	return does(func(w *world) {
		synctest.Wait()
		w.bans = append(w.bans, ban{line: w.step.line, from: w.length(), pattern: unwanted})
		if place == len(p.steps)-1 { // the run would end with nothing watched
			w.sleepUntil(w.now() + defaultPatience)
		}
	}), err
}

func parseCount(p *parser, args string) (action, error) {
	number, rest := cutWord(args)
	wanted, err := strconv.Atoi(number)
	if err != nil || wanted < 0 {
		return nil, fmt.Errorf(`needs a number first, as in "count 2 sip -> INVITE", not %q`, number)
	}
	counted, _, err := p.readPattern(rest)
	return func(w *world) error {
		synctest.Wait()
		seen, entries := 0, w.entries()
		for i := range entries {
			if counted.matches(&entries[i]) {
				seen++
			}
		}
		if seen != wanted {
			return &Failure{Expected: fmt.Sprintf("%d of %s", wanted, rest), Seen: strconv.Itoa(seen)}
		}
		return nil
	}, err
}

// look is a step that sets conditions on how something is now.
func look(s *subject, fields func(*world) (timeline.Fields, error)) parse {
	return func(_ *parser, args string) (action, error) {
		all, err := parseConditions(args, s)
		if err == nil && len(all) == 0 {
			err = fmt.Errorf("needs a condition on one of %s", strings.Join(s.fields, ", "))
		}
		return func(w *world) error {
			synctest.Wait()
			now, err := fields(w)
			if err != nil {
				return err
			}
			if seen := all.unmet(&timeline.Entry{Fields: now}); seen != "" {
				return &Failure{Expected: args, Seen: seen}
			}
			return nil
		}, err
	}
}

func parseCheckSpeech(_ *parser, args string) (action, error) {
	wanted := strings.ToLower(args)
	if choices := subjects[timeline.Speech].texts; !slices.Contains(choices, wanted) {
		return nil, unknown("word", args, choices)
	}
	return func(w *world) error {
		synctest.Wait()
		if seen := w.speech.current(); seen != wanted {
			return &Failure{Expected: "speech " + wanted, Seen: cmp.Or(seen, "no call")}
		}
		return nil
	}, nil
}

func parseCheckVerdict(_ *parser, args string) (action, error) {
	name, wanted := cutWord(strings.ToLower(args))
	_, err := choose(wanted, map[string]bool{"passed": true, "not-met": true})
	return func(w *world) error {
		synctest.Wait()
		seen := "that the judge never made this check"
		w.update(func(result *Result) {
			for _, f := range result.Findings {
				if f.Check == name && seen != wanted {
					seen = annotate.VerdictWord(f.Verdict)
				}
			}
		})
		if seen != wanted {
			return &Failure{Expected: "verdict " + args, Seen: seen}
		}
		return nil
	}, cmp.Or(checkVerdictName(name), err)
}
