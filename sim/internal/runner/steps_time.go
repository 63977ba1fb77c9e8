package runner

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/environment"
)

func timeSteps() []stepKind {
	return []stepKind{
		{"wait", "TIME", "let time pass", observes,
			timed(func(w *world, d time.Duration) { w.sleepUntil(w.now() + d); w.waited = w.now() })},
		{"at", "TIME ACTION", "act at that time since the run began, while the steps below go on", observes,
			later(func(*world) time.Duration { return 0 })},
		{"after", "TIME ACTION", "likewise, that long from now", observes, later((*world).now)},
		{"unschedule", "", "drop the actions of `at` and `after` that are still to come", observes,
			plain(does(func(w *world) { w.agenda = slices.DeleteFunc(w.agenda, func(a appointment) bool { return a.isStep }) }))},
		{"mark", "NAME", "name the moment of the latest match or action, for `since`", observes, parseMark},
		{"refused", "ACTION", "the action must be refused, as a hang-up is in an eCall", acts, parseRefused},
		{"try", "ACTION", "the action may be refused", acts, parseTry},
	}
}

// readAction reads a step that another step wraps.
func (p *parser) readAction(text string) (step, error) {
	inner, err := p.readStep(text)
	if err == nil && inner.role != acts {
		err = fmt.Errorf("%q is not an action", text)
	}
	return inner, err
}

func later(origin func(*world) time.Duration) parse {
	return func(p *parser, args string) (action, error) {
		when, rest := cutWord(args)
		delay, err := environment.ParseTime(strings.TrimSuffix(when, ":"))
		if err != nil {
			return nil, err
		}
		inner, err := p.readAction(rest)
		return func(w *world) error {
			due := origin(w) + delay
			if due < w.now() {
				return fmt.Errorf("the time is %s already", clock(w.now()))
			}
			w.schedule(appointment{due: due, run: func() { w.attempt(inner) }, isStep: true})
			return nil
		}, err
	}
}

func parseMark(p *parser, name string) (action, error) {
	if name == "" || strings.Contains(name, " ") {
		return nil, errors.New("needs a name of one word")
	}
	p.marks = append(p.marks, name)
	return does(func(w *world) { w.marks[name] = w.position.at }), nil
}

func parseRefused(p *parser, args string) (action, error) {
	inner, err := p.readAction(args)
	return func(w *world) error {
		if inner.run(w) == nil {
			return &Failure{Expected: fmt.Sprintf("%q to be refused", args), Seen: "that it was carried out"}
		}
		return nil
	}, err
}

func parseTry(p *parser, args string) (action, error) {
	inner, err := p.readAction(args)
	return does(func(w *world) { _ = inner.run(w) }), err // a refusal is what "try" allows
}
