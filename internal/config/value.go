package config

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/suggest"
)

// value is a TOML value as text, so that 9600 and "9600" mean the same.
type value struct {
	items    []string
	isList   bool
	isNested bool
	// members has the keys of each item that is a table. Its text is empty.
	members map[int]map[string]value
}

// setter stores a value in a Config, or says what is wrong with it.
type setter func(value) error

// one sets a field from a single value. A bad one leaves the default.
func one[T any](field *T, parse func(string) (T, error)) setter {
	return func(v value) error {
		if v.isList {
			return errors.New("takes one value, not a list")
		}
		parsed, err := parse(v.items[0])
		if err == nil {
			*field = parsed
		}
		return err
	}
}

// list sets a field from a list, or from one text with commas in it. A bad item
// leaves the good ones.
func list[T any](field *[]T, parse func(string) (T, error)) setter {
	return func(v value) (first error) {
		if v.isNested {
			return errors.New("takes a list of plain values")
		}
		for item := range strings.SplitSeq(strings.Join(v.items, ","), ",") {
			if item = strings.TrimSpace(item); item == "" {
				continue
			}
			parsed, err := parse(item)
			if first = cmp.Or(first, err); err == nil {
				*field = append(*field, parsed)
			}
		}
		return first
	}
}

func anyText(text string) (string, error) { return text, nil }

func oneOf[T ~string](choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		var names, spellings []string
		for _, choice := range choices {
			names, spellings = append(names, string(choice)), append(spellings, canonical(string(choice)))
		}
		if i := slices.Index(spellings, canonical(text)); i >= 0 {
			return choices[i], nil
		}
		if near, ok := suggest.Closest(canonical(text), spellings); ok {
			return "", fmt.Errorf("%q is unknown; did you mean %q?", text, names[slices.Index(spellings, near)])
		}
		return "", fmt.Errorf("%q is unknown; choose from %s", text, strings.Join(names, ", "))
	}
}

// named reads one of the names, and gives the value that stands in its place.
func named[T any](names []string, values ...T) func(string) (T, error) {
	return func(text string) (chosen T, err error) {
		name, err := oneOf(names...)(text)
		if err != nil {
			return chosen, err
		}
		return values[slices.Index(names, name)], nil
	}
}

func boolean(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

func between[T int | uint8 | uint16](low, high T) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.Atoi(strings.ReplaceAll(text, "_", ""))
		if err != nil || n < int(low) || n > int(high) {
			return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, low, high)
		}
		return T(n), nil
	}
}

var baudRate = between(300, 4_000_000)

// speed takes a decimal comma too.
func speed(text string) (float64, error) {
	const fastest = 10_000
	factor, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || !(factor >= 0 && factor <= fastest) {
		return 0, fmt.Errorf("%q is not a number from 0 to %d", text, fastest)
	}
	return factor, nil
}

// maxDuration is above every timer, and keeps sums of them far from overflow.
const maxDuration = 24 * time.Hour

// durationOrZero reads "15s", "1 h" or "2 min". A bare number is refused, since
// it could be seconds or milliseconds.
func durationOrZero(text string) (time.Duration, error) {
	compact := strings.NewReplacer(" ", "", "min", "m", "sec", "s").Replace(strings.ToLower(text))
	d, err := time.ParseDuration(compact)
	if err != nil || d < 0 || d > maxDuration {
		return 0, fmt.Errorf(`%q is not a time of up to 24 hours with its unit, such as "500ms", "15s", "2m" or "1h"`, text)
	}
	return d, nil
}

func duration(text string) (time.Duration, error) {
	d, err := durationOrZero(text)
	if err == nil && d == 0 {
		return 0, errors.New("must be more than zero; leave it out for the default")
	}
	return d, err
}

// digits reads a number that people write in groups. It never quotes it.
func digits(fewest, most int) func(string) (string, error) {
	return func(text string) (string, error) {
		text = strings.NewReplacer(" ", "", "-", "").Replace(text)
		if len(text) < fewest || len(text) > most || strings.Trim(text, "0123456789") != "" {
			return "", fmt.Errorf("must be %d to %d digits", fewest, most)
		}
		return text, nil
	}
}

func key128(text string) ([16]byte, error) {
	text = strings.TrimPrefix(strings.NewReplacer(" ", "", ":", "").Replace(strings.ToLower(text)), "0x")
	key, err := hex.DecodeString(text)
	if err != nil || len(key) != 16 {
		return [16]byte{}, errors.New("must be 32 hexadecimal digits")
	}
	return [16]byte(key), nil
}

// path starts a relative path at the config file.
func (r *reader) path(text string) (string, error) {
	switch {
	case strings.HasPrefix(text, "~"):
		return "", errors.New("~ means nothing here; write the whole path")
	case text == "" || filepath.IsAbs(text):
		return text, nil
	}
	return filepath.Join(filepath.Dir(r.name), text), nil
}
