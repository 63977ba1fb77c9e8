package cli

import (
	"context"
	"flag"
	"fmt"
	"os"
	"runtime"

	"github.com/ecall/ecall/internal/buildinfo"
)

// Main runs the command that the process's arguments select, and exits.
func Main(root Command) {
	args := os.Args[1:]
	if len(args) == 1 && (args[0] == "--version" || args[0] == "-version") {
		args = []string{"version"}
	}
	os.Exit(Run(context.Background(), root, Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}, args))
}

// VersionCommand prints the program's name and build, and then each detail on a
// line of its own.
func VersionCommand(program string, details ...string) Command {
	return Command{
		Name:    "version",
		Summary: "Print the version",
		Setup: func(*flag.FlagSet) Action {
			return func(_ context.Context, std Streams, args []string) error {
				if err := NoOperands(args); err != nil {
					return err
				}
				fmt.Fprintf(std.Out, "%s %s (%s, %s/%s)\n", program, buildinfo.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
				for _, detail := range details {
					fmt.Fprintln(std.Out, detail)
				}
				return nil
			}
		},
	}
}

// NoOperands is the usage error for a command that takes only flags.
func NoOperands(args []string) error {
	if len(args) > 0 {
		return Usage(fmt.Errorf("unexpected argument %q", args[0]))
	}
	return nil
}
