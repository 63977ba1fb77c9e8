// Package cli is what ivs and ivsim share as commands: sub-commands, flags in
// any position, help, and the exit status.
package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
)

// The exit statuses.
const (
	ExitDone   = 0
	ExitFailed = 1
	ExitUsage  = 2 // wrong usage or config
)

// Streams are a command's standard input, output and error. Results go to Out
// and messages to Err.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// Action carries out a command, given the arguments that are not flags.
type Action func(ctx context.Context, std Streams, args []string) error

// Command is a leaf that acts, or a group of further commands.
type Command struct {
	Name    string
	Args    string // synopsis of the arguments, such as "[FILE]"
	Summary string
	// Setup declares the command's flags and returns its action. A group's
	// Setup, if it has one, declares flags that all its commands share, and
	// returns nil.
	Setup    func(flags *flag.FlagSet) Action
	Commands []Command
}

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as the user's mistake, which exits with ExitUsage.
func Usage(err error) error { return usageError{err} }

// Run runs the command that args select and returns the exit status.
func Run(ctx context.Context, root Command, std Streams, args []string) int {
	call := invocation{command: root, path: root.Name, flags: flag.NewFlagSet(root.Name, flag.ContinueOnError)}
	call.flags.SetOutput(io.Discard)

	action, operands, err := call.parse(args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		call.printHelp(std.Out)
		return ExitDone
	case err != nil:
		fmt.Fprintf(std.Err, "%s: %v\n\n", call.path, err)
		call.printHelp(std.Err)
		return ExitUsage
	}

	if err = action(ctx, std, operands); err == nil {
		return ExitDone
	}
	fmt.Fprintf(std.Err, "%s: %v\n", call.path, err)
	if errors.As(err, new(usageError)) {
		return ExitUsage
	}
	return ExitFailed
}

// invocation is the command reached so far on the way down from the root.
type invocation struct {
	command Command
	path    string
	flags   *flag.FlagSet
}

func (c *invocation) parse(args []string) (Action, []string, error) {
	for {
		var action Action
		if c.command.Setup != nil {
			action = c.command.Setup(c.flags)
		}
		if len(c.command.Commands) == 0 {
			operands, err := parseInterspersed(c.flags, args)
			return action, operands, err
		}

		if err := c.flags.Parse(args); err != nil {
			return nil, nil, err
		}
		args = c.flags.Args()
		if len(args) == 0 {
			return nil, nil, errors.New("a command is needed")
		}
		if args[0] == "help" {
			args = append(slices.Clone(args[1:]), "--help")
			if len(args) == 1 {
				return nil, nil, flag.ErrHelp
			}
		}
		i := slices.IndexFunc(c.command.Commands, func(sub Command) bool { return sub.Name == args[0] })
		if i < 0 {
			return nil, nil, fmt.Errorf("unknown command %q", args[0])
		}
		c.command, c.path, args = c.command.Commands[i], c.path+" "+args[0], args[1:]
	}
}

// parseInterspersed lets flags follow operands, up to a "--".
func parseInterspersed(flags *flag.FlagSet, args []string) ([]string, error) {
	var operands, literal []string
	if i := slices.Index(args, "--"); i >= 0 {
		args, literal = args[:i], args[i+1:]
	}
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		if flags.NArg() == 0 {
			return append(operands, literal...), nil
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
}

func (c *invocation) printHelp(w io.Writer) {
	var commands, flags [][2]string
	for _, sub := range c.command.Commands {
		commands = append(commands, [2]string{strings.TrimSpace(sub.Name + " " + sub.Args), sub.Summary})
	}
	c.flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		if !slices.Contains([]string{"", "0", "0s", "false"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		flags = append(flags, [2]string{strings.TrimSpace("--" + f.Name + " " + value), usage})
	})

	synopsis := c.command.Args
	if len(commands) > 0 {
		synopsis = "COMMAND"
	}
	fmt.Fprintf(w, "Usage: %s\n\n%s\n", strings.TrimSpace(c.path+" "+synopsis), c.command.Summary)
	printList(w, "Commands", commands)
	printList(w, "Flags", flags)
}

func printList(w io.Writer, title string, rows [][2]string) {
	if len(rows) == 0 {
		return
	}
	width := 0
	for _, row := range rows {
		width = max(width, len(row[0]))
	}
	fmt.Fprintf(w, "\n%s:\n", title)
	for _, row := range rows {
		fmt.Fprintf(w, "  %-*s  %s\n", width, row[0], row[1])
	}
}
