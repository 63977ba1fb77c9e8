package commands

import (
	"context"
	"flag"
	"fmt"
	"io/fs"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/scenario"
)

func listCommand() cli.Command {
	return cli.Command{
		Name:    "list",
		Args:    "[NAME|FILE|FOLDER...]",
		Summary: "List the built-in scenarios, or read others without running them",
		Setup: func(flags *flag.FlagSet) cli.Action {
			text := flags.Bool("text", false, "print the built-in scenarios that are named, as a start for your own")
			return func(_ context.Context, std cli.Streams, args []string) error {
				scenarios, err := selectScenarios(args)
				if err != nil {
					return cli.Usage(err)
				}
				if *text {
					return printScenarios(std, scenarios)
				}
				for _, s := range scenarios {
					fmt.Fprintf(std.Out, "%-*s  %s\n", nameWidth(scenarios), s.Name, ladder.Printable(s.Title))
				}
				return nil
			}
		},
	}
}

func printScenarios(std cli.Streams, scenarios []*runner.Scenario) error {
	for i, s := range scenarios {
		text, err := fs.ReadFile(scenario.Builtin(), s.File)
		if err != nil {
			return cli.Usage(fmt.Errorf("%s is not built in", s.File))
		}
		if i > 0 {
			fmt.Fprintln(std.Out)
		}
		fmt.Fprintf(std.Out, "%s", text)
	}
	return nil
}
