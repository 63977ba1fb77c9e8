// Package words reads the short text form of the simulator's behaviours and
// commands: words and name=value pairs, in any order.
package words

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Word takes what follows a word's "=", which is "" if there is none.
type Word func(value string) error

// Vocabulary lists the words that may be used. The one under Number takes a
// word that starts with a digit, whole.
type Vocabulary map[string]Word

// Number is the name, in a Vocabulary, of a bare number or duration.
const Number = "NUMBER"

// Read applies each word of text in turn. Names match in either case.
func (v Vocabulary) Read(text string) error {
	for field := range strings.FieldsSeq(text) {
		name, value, _ := strings.Cut(field, "=")
		name = strings.ToLower(name)
		if field[0] >= '0' && field[0] <= '9' {
			name, value = Number, field
		}
		word, known := v[name]
		if !known && len(v) == 0 {
			return fmt.Errorf("unexpected %q", field)
		}
		if !known {
			return fmt.Errorf("unknown word %q; there are %s", field, names(v))
		}
		if err := word(value); err != nil {
			return fmt.Errorf("%s: %w", field, err)
		}
	}
	return nil
}

func names[V any](m map[string]V) string { return strings.Join(slices.Sorted(maps.Keys(m)), ", ") }

// Set is a word without a value that sets *target.
func Set[T any](target *T, to T) Word {
	return func(value string) error {
		if value != "" {
			return errors.New("takes no value")
		}
		*target = to
		return nil
	}
}

// Or gives word a value to take when it has none.
func Or(fallback string, word Word) Word {
	return func(value string) error {
		if value == "" {
			value = fallback
		}
		return word(value)
	}
}

// Text is a word with any value that cannot break out of a URI's brackets.
func Text(target *string) Word {
	return func(value string) error {
		if value == "" || strings.ContainsAny(value, `<>"`) {
			return errors.New("needs a value without quotes or angle brackets")
		}
		*target = value
		return nil
	}
}

// Choice is a word whose value is one of the choices.
func Choice[T any](target *T, choices map[string]T) Word {
	return func(value string) error {
		choice, known := choices[strings.ToLower(value)]
		if !known {
			return fmt.Errorf("needs one of %s", names(choices))
		}
		*target = choice
		return nil
	}
}

// Int is a word whose value is a whole number from least to most.
func Int(target *int, least, most int) Word {
	return func(value string) error {
		n, err := strconv.Atoi(value)
		if err != nil || n < least || n > most {
			return fmt.Errorf("needs a number from %d to %d", least, most)
		}
		*target = n
		return nil
	}
}

// Duration is a word whose value is a time such as 90s, of at least least.
func Duration(target *time.Duration, least time.Duration) Word {
	return func(value string) error {
		d, err := time.ParseDuration(value)
		if err != nil || d < least {
			return fmt.Errorf("needs a time such as 90s, of at least %s", least)
		}
		*target = d
		return nil
	}
}
