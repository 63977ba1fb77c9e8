package bench

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/sim/words"
	"github.com/ecall/ecall/sim/vmodem"
)

// This file holds the small parsers that steps are made of.

type parse = func(*parser, string) (action, error)

// plain is a step without words.
func plain(run action) parse {
	return func(_ *parser, args string) (action, error) { return run, words.Vocabulary(nil).Read(args) }
}

// oneOf is a step with one word, which picks what is given to run.
func oneOf[T any](choices map[string]T, run func(*world, T)) parse {
	return func(_ *parser, args string) (action, error) {
		choice, err := choose(args, choices)
		return does(func(w *world) { run(w, choice) }), err
	}
}

// timed is a step whose one word is a time.
func timed(run func(*world, time.Duration)) parse {
	return func(_ *parser, args string) (action, error) {
		d, err := parseTime(args)
		return does(func(w *world) { run(w, d) }), err
	}
}

// does is an action that cannot fail.
func does(run func(*world)) action {
	return func(w *world) error {
		run(w)
		return nil
	}
}

func choose[T any](word string, choices map[string]T) (T, error) {
	choice, known := choices[strings.ToLower(word)]
	if !known {
		return choice, unknown("word", word, slices.Collect(maps.Keys(choices)))
	}
	return choice, nil
}

func parseTime(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d < 0 || d > maxTime {
		return 0, fmt.Errorf("%q is not a time such as 200ms, 15s or 1h30m, of at most %.0fh", text, maxTime.Hours())
	}
	return d, nil
}

func duration(target *time.Duration) words.Word {
	return func(value string) (err error) {
		*target, err = parseTime(value)
		return err
	}
}

// decimal is a word whose value is a number, perhaps followed by its unit.
func decimal(target *float64, unit string, least, most float64) words.Word {
	return func(value string) error {
		n, err := strconv.ParseFloat(strings.TrimSuffix(value, unit), 64)
		if inRange := n >= least && n <= most; err != nil || !inRange {
			return fmt.Errorf("needs a number from %g to %g%s", least, most, unit)
		}
		*target = n
		return nil
	}
}

// optional is a word that sets a pointer to what word reads.
func optional[T any](target **T, word func(*T) words.Word) words.Word {
	return func(value string) error {
		*target = new(T)
		return word(*target)(value)
	}
}

func digits(target *string, least, most int) words.Word {
	return func(value string) error {
		number := strings.TrimPrefix(value, "+")
		if len(number) < least || len(number) > most || strings.Trim(number, "0123456789") != "" {
			return fmt.Errorf("needs %d to %d digits", least, most)
		}
		*target = value
		return nil
	}
}

// emergencyNumber is a word such as 110:1 that adds a number and its category.
func emergencyNumber(list *[]vmodem.EmergencyNumber) words.Word {
	return func(value string) error {
		var entry vmodem.EmergencyNumber
		var category int
		number, bits, _ := strings.Cut(value, ":")
		if digits(&entry.Number, 2, 6)(number) != nil || words.Or("0", words.Int(&category, 0, 127))(bits) != nil {
			return errors.New("needs a number and perhaps its category, as in 110:1")
		}
		entry.Category = uint8(category)
		*list = append(*list, entry)
		return nil
	}
}
