package runner

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/sim/internal/vcan"
)

// Extension ends the name of a scenario file.
const Extension = ".scenario"

// Limits on a file.
const (
	MaxFileSize   = 256 << 10
	maxLineLength = 2000
	maxMistakes   = 20
)

// Scenario is a file that has been read. It can be run any number of times, also at once.
type Scenario struct {
	File  string
	Name  string // the file's, without folder and extension
	Title string

	setup  setup
	config config.Config
	steps  []step
}

// step is one line.
type step struct {
	line int
	text string
	role role
	run  action
}

type action func(*world) error

// role is the part that a kind of step plays.
type role int

const (
	// describes is a step that says how the bench is built. It stands before the
	// first "power on", and does its work while it is read.
	describes role = iota
	// acts is a step that changes the world, at once. Expectations after it look
	// only at what follows it.
	acts
	// observes is a step that waits or looks.
	observes
)

// stepKind is one kind of step.
type stepKind struct {
	name    string // one word or two
	args    string
	summary string
	role    role
	parse   func(p *parser, args string) (action, error)
}

// stepGroup is a table of steps, under its heading in the docs.
type stepGroup struct {
	heading string
	kinds   []stepKind
}

func stepGroups() []stepGroup {
	return []stepGroup{
		{"The file and the unit", unitSteps()},
		{"The vehicle", vehicleSteps()},
		{"The pins", pinSteps()},
		{"The vehicle's bus", canSteps()},
		{"The cabin", soundSteps()},
		{"The modem and its coverage", modemSteps()},
		{"The network and the PSAP", networkSteps()},
		{"Time", timeSteps()},
		{"Expectations", expectSteps()},
	}
}

// parser is the state of reading one file.
type parser struct {
	*Scenario
	kinds    []stepKind
	line     int
	started  bool     // "power on" has been read
	subject  *subject // of the latest "expect", if "with" may follow
	marks    []string
	settings []setting
}

// Parse reads a scenario. Its error has a line for each mistake, with file and line.
func Parse(file string, data []byte) (*Scenario, error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("%s: longer than %d bytes", file, MaxFileSize)
	}
	text, err := textenc.DecodeCommented(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	p := &parser{Scenario: &Scenario{File: file, Name: name, setup: defaultSetup()}}
	for _, group := range stepGroups() {
		p.kinds = append(p.kinds, group.kinds...)
	}

	var mistakes []error
	for line := range strings.Lines(text) {
		p.line++
		if err := p.readLine(line); err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s:%d: %w", file, p.line, err))
		}
		if len(mistakes) == maxMistakes {
			break
		}
	}
	if len(mistakes) == 0 && !p.started {
		mistakes = append(mistakes, fmt.Errorf(`%s:%d: the unit is never started; add "power on" after the set-up`, file, max(p.line, 1)))
	}
	if len(mistakes) == 0 {
		p.config, err = config.ParseWithFiles(file, p.configFile(), map[string][]byte{vcan.DBCFile: vcan.DBC})
		mistakes = append(mistakes, err)
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, err
	}
	return p.Scenario, nil
}

// typography undoes what word processors and web pages do to a line.
var typography = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "→", "->", "←", "<-")

func (p *parser) readLine(line string) error {
	if len(line) > maxLineLength {
		return fmt.Errorf("longer than %d bytes", maxLineLength)
	}
	text := strings.Join(strings.Fields(withoutComment(typography.Replace(line))), " ")
	if text == "" {
		return nil
	}
	s, err := p.readStep(text)
	if err == nil && s.run != nil {
		p.steps = append(p.steps, s)
	}
	return err
}

// withoutComment cuts at a # that begins a word outside quotes.
func withoutComment(line string) string {
	quoted := false
	for i := range len(line) {
		quoted = quoted != (line[i] == '"')
		if line[i] == '#' && !quoted && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t') {
			return line[:i]
		}
	}
	return line
}

func (p *parser) readStep(text string) (step, error) {
	kind, args, err := p.lookUp(text)
	if err != nil {
		return step{}, err
	}
	if kind.role == describes && p.started {
		return step{}, fmt.Errorf(`%q describes the bench, and belongs before the first "power on"`, kind.name)
	}
	if kind.role == acts {
		p.subject = nil
	}
	run, err := kind.parse(p, args)
	if err != nil {
		return step{}, fmt.Errorf("%s: %w", kind.name, err)
	}
	return step{line: p.line, text: text, role: kind.role, run: run}, nil
}

// lookUp finds the kind of step with the longest name that begins text.
func (p *parser) lookUp(text string) (kind stepKind, args string, err error) {
	first, rest := cutWord(text)
	second, afterSecond := cutWord(rest)
	var secondWords []string
	for _, k := range p.kinds {
		head, tail := cutWord(k.name)
		switch {
		case !strings.EqualFold(head, first):
		case tail == "":
			kind, args = k, rest
		case strings.EqualFold(tail, second):
			return k, afterSecond, nil
		default:
			secondWords = append(secondWords, tail)
		}
	}
	switch {
	case kind.parse != nil:
		return kind, args, nil
	case len(secondWords) > 0:
		return kind, "", fmt.Errorf("%s: %w", first, unknown("word", second, secondWords))
	}
	var firstWords []string
	for _, k := range p.kinds {
		head, _ := cutWord(k.name)
		firstWords = append(firstWords, head)
	}
	return kind, "", unknown("step", first, firstWords)
}

func cutWord(text string) (word, rest string) {
	word, rest, _ = strings.Cut(text, " ")
	return word, rest
}

// unknown is the error for a word that is not among the choices.
func unknown(what, word string, choices []string) error {
	all := strings.Join(slices.Compact(slices.Sorted(slices.Values(choices))), ", ")
	if word == "" {
		return fmt.Errorf("needs one of %s", all)
	}
	for _, spelling := range []string{strings.ToLower(word), strings.ToUpper(word)} {
		if near, ok := suggest.Closest(spelling, choices); ok {
			return fmt.Errorf("unknown %s %q; did you mean %q?", what, word, near)
		}
	}
	return fmt.Errorf("unknown %s %q; there are %s", what, word, all)
}
