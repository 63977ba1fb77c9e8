package runner

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/words"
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
		d, err := environment.ParseTime(args)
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
