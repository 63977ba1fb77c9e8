package dbc

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/ecall/ecall/hal"
)

// maxNesting is how many multiplexers may stand above a signal.
const maxNesting = 8

var (
	// An SG_ statement after its name, with the spaces outside the unit removed:
	// multiplexing, start, length, order, sign, scale and offset.
	layoutPattern = pattern(`^(M|m\d*M?)?:(\d+)\|(\d+)@([01])([+-])\(([^,]+),([^,)]+)\)`)
	valuePattern  = pattern(`(\S+?)\s*"((?:\\"|[^"])*)"`)
	rangePattern  = pattern(`(\d+)\s*-\s*(\d+)`)
)

func pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(text) })
}

// parse makes a Signal that keeps none of the file's text alive.
func (f *File) parse(l located, nesting int) (*Signal, error) {
	id, err := ParseID(l.number)
	if err != nil {
		return nil, errorAt(l.line, l, err)
	}
	s := &Signal{Name: l.fullName(), ID: id}
	multiplexing, err := s.readLayout(l.text)
	if err != nil {
		return nil, errorAt(l.statement.line, l, err)
	}
	notes := func(keyword string) []statement { return f.notes[noteKey{keyword, id, l.definition.name}] }
	for _, note := range notes("VAL_") {
		s.readNames(note.text)
	}
	for _, note := range notes("SIG_VALTYPE_") {
		if err := s.readType(note.text); err != nil {
			return nil, errorAt(note.line, l, err)
		}
	}

	selector, err := s.readPages(l, multiplexing, notes("SG_MUL_VAL_"))
	switch {
	case err != nil:
		return nil, errorAt(l.statement.line, l, err)
	case s.pages == nil:
		return s, nil
	case nesting == maxNesting:
		return nil, errorAt(l.statement.line, l, fmt.Errorf("it has more than %d multiplexers above it", maxNesting))
	}
	if s.multiplexer, err = f.parse(located{l.message, selector}, nesting+1); err != nil {
		return nil, err
	}
	return s, nil
}

func errorAt(line int, l located, err error) error {
	return fmt.Errorf("line %d of the DBC file: %s: %w", line, l.fullName(), err)
}

func (s *Signal) readLayout(text string) (multiplexing string, err error) {
	layout, unit, _ := strings.Cut(text, `"`)
	unit, _, _ = strings.Cut(unit, `"`)
	parts := layoutPattern().FindStringSubmatch(strings.Join(strings.Fields(layout), ""))
	if parts == nil {
		return "", errors.New("it is not written as START|LENGTH@ORDER SIGN (SCALE,OFFSET)")
	}
	s.Unit, s.motorola, s.signed = strings.Clone(strings.TrimSpace(unit)), parts[4] == "0", parts[5] == "-"
	var errs [4]error
	s.start, errs[0] = strconv.Atoi(parts[2])
	s.length, errs[1] = strconv.Atoi(parts[3])
	s.scale, errs[2] = strconv.ParseFloat(parts[6], 64)
	s.offset, errs[3] = strconv.ParseFloat(parts[7], 64)
	switch {
	case errors.Join(errs[:]...) != nil:
		return "", errors.New("its start, length, scale or offset is no number")
	case s.length < 1 || s.length > 64:
		return "", fmt.Errorf("its length of %d bits is not from 1 to 64", s.length)
	case s.start >= 8*hal.MaxCANFDData || s.Size() > hal.MaxCANFDData:
		return "", fmt.Errorf("it does not fit a frame of %d bytes", hal.MaxCANFDData)
	}
	return parts[1], nil
}

// readNames keeps the pairs that can be read.
func (s *Signal) readNames(text string) {
	for _, pair := range valuePattern().FindAllStringSubmatch(text, -1) {
		if raw, err := parseInteger(pair[1]); err == nil {
			s.Names = append(s.Names, ValueName{s.spell(raw), strings.Clone(strings.TrimSpace(pair[2]))})
		}
	}
}

func (s *Signal) readType(text string) error {
	kind, _ := cutWord(text)
	if s.float = kind != "0"; s.float && (kind != "1" || s.length != 32) && (kind != "2" || s.length != 64) {
		return fmt.Errorf("%d bits are not of type %.10q", s.length, kind)
	}
	return nil
}

// readPages sets the multiplexer's values with which the signal is present, and
// returns that multiplexer. SG_MUL_VAL_ overrides the mark on the signal's own line.
func (s *Signal) readPages(l located, multiplexing string, notes []statement) (definition, error) {
	isMultiplexer := func(d definition) bool {
		mark, _, _ := strings.Cut(d.text, ":")
		return slices.Contains([]string{"M", "m"}, strings.TrimSpace(mark))
	}
	page := strings.Trim(multiplexing, "mM")
	pages := page + "-" + page
	if len(notes) > 0 {
		var name string
		name, pages = cutWord(notes[0].text)
		isMultiplexer = func(d definition) bool { return d.name == name }
	} else if page == "" {
		return definition{}, nil
	}
	for _, ends := range rangePattern().FindAllStringSubmatch(pages, -1) {
		first, _ := parseInteger(ends[1]) // one that is too great becomes the greatest
		last, _ := parseInteger(ends[2])
		s.pages = append(s.pages, [2]int64{first, last})
	}
	i := slices.IndexFunc(l.signals, isMultiplexer)
	if i < 0 || s.pages == nil {
		return definition{}, errors.New("it is multiplexed, but its multiplexer cannot be found")
	}
	return l.signals[i], nil
}
