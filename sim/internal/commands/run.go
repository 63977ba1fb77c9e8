package commands

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/scenario"
)

func runCommand() cli.Command {
	return cli.Command{
		Name:    "run",
		Args:    "[NAME|FILE|FOLDER...]",
		Summary: "Run scenarios on mock hardware in virtual time; all built-in ones if none is named",
		Setup: func(flags *flag.FlagSet) cli.Action {
			var r batch
			flags.BoolVar(&r.ladder, "ladder", false, "draw the call flow of every scenario, not only of those that fail")
			flags.BoolVar(&r.everything, "all", false, "draw it with every AT line, state and log line")
			r.files.declare(flags)
			return r.run
		},
	}
}

type batch struct {
	ladder, everything bool
	files              reportFiles
}

func (r *batch) run(_ context.Context, std cli.Streams, args []string) error {
	scenarios, err := selectScenarios(args)
	if err != nil {
		return cli.Usage(err)
	}
	if err := r.files.create(len(scenarios)); err != nil {
		return cli.Usage(errors.Join(err, r.files.close()))
	}
	terminal, began := ladder.On(std.Out), time.Now()
	tally, virtual := map[runner.Outcome]int{}, time.Duration(0)
	runner.RunAll(runner.T(), scenarios, r.files.options(), func(result *runner.Result) {
		r.files.add(result)
		tally[result.Outcome()]++
		virtual += result.Virtual
		r.show(terminal, result, nameWidth(scenarios))
	})

	fmt.Fprintf(terminal, "\n%d passed, %d failed, %d with a check not met, %d skipped: %s of virtual time in %s\n",
		tally[runner.Passed], tally[runner.Failed], tally[runner.NotMet], tally[runner.Skipped],
		virtual.Round(time.Second), time.Since(began).Round(time.Millisecond))
	if tally[runner.NotMet] > 0 {
		explainBuild(terminal)
	}
	if tally[runner.Failed] > 0 {
		err = fmt.Errorf("%d of %d scenarios failed", tally[runner.Failed], len(scenarios))
	}
	return errors.Join(err, r.files.close())
}

var outcomeColours = map[runner.Outcome]ladder.Colour{
	runner.Passed: ladder.Green, runner.Failed: ladder.Red, runner.NotMet: ladder.Yellow, runner.Skipped: ladder.Faint,
}

func (r *batch) show(t ladder.Terminal, result *runner.Result, width int) {
	outcome, note := result.Outcome(), result.Scenario.Title
	if outcome == runner.Skipped {
		note = result.Skip
	}
	fmt.Fprintf(t, "%s  %-*s  %s\n", t.Paint(outcomeColours[outcome], fmt.Sprintf("%-7s", outcome)), width, result.Scenario.Name, ladder.Printable(note))
	switch {
	case outcome == runner.Skipped:
	case r.everything:
		t.Draw(result.Timeline)
	case r.ladder:
		t.Draw(result.Rungs())
	default:
		result.DrawFailure(t)
	}
	result.Explain(t)
}

func nameWidth(scenarios []*runner.Scenario) (width int) {
	for _, s := range scenarios {
		width = max(width, len(s.Name))
	}
	return width
}

// selectScenarios reads what the arguments name: files, folders or built-in scenarios.
func selectScenarios(args []string) ([]*runner.Scenario, error) {
	builtin, err := runner.LoadAll(scenario.Builtin(), "")
	if len(args) == 0 || err != nil {
		return builtin, err
	}
	var selected []*runner.Scenario
	var mistakes []error
	for _, arg := range args {
		scenarios, err := selectOne(arg, builtin)
		selected, mistakes = append(selected, scenarios...), append(mistakes, err)
	}
	return selected, errors.Join(mistakes...)
}

func selectOne(arg string, builtin []*runner.Scenario) ([]*runner.Scenario, error) {
	var matches []*runner.Scenario
	var names []string
	for _, s := range builtin {
		if isNamed(s, arg) {
			matches = append(matches, s)
		}
		names = append(names, s.Name)
	}
	info, err := os.Stat(arg)
	switch {
	case err == nil && !info.IsDir():
		s, err := runner.Load(os.DirFS(filepath.Dir(arg)), filepath.Base(arg), arg)
		return []*runner.Scenario{s}, err
	case len(matches) > 0:
		return matches, nil
	case err == nil:
		return runner.LoadAll(os.DirFS(arg), arg)
	}
	if near, ok := suggest.Closest(arg, names); ok {
		return nil, fmt.Errorf("%s is neither a file nor a built-in scenario; did you mean %s?", arg, near)
	}
	return nil, fmt.Errorf(`%s is neither a file nor a built-in scenario; "ivsim list" shows those`, arg)
}

// isNamed takes a whole name, a pattern with *, or the first words of a name, such
// as a test's number.
func isNamed(s *runner.Scenario, arg string) bool {
	name, arg := strings.ToLower(s.Name), strings.ToLower(arg)
	matched, _ := path.Match(arg, name) // a bad pattern names nothing
	return matched || strings.HasPrefix(name, arg+"-")
}
