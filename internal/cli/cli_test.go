package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func runLine(t *testing.T, line string) (status int, out, err string) {
	t.Helper()
	var socket string
	say := Command{Name: "say", Args: "WORD...", Summary: "Say words", Setup: func(flags *flag.FlagSet) Action {
		loud := flags.Bool("loud", false, "shout")
		return func(_ context.Context, std Streams, args []string) error {
			switch strings.Join(args, " ") {
			case "fail":
				return errors.New("it failed")
			case "":
				return Usage(errors.New("a word is needed"))
			}
			fmt.Fprint(std.Out, socket, " ", *loud, " ", args)
			return nil
		}
	}}
	root := Command{Name: "tool", Commands: []Command{say, VersionCommand("tool")}, Setup: func(flags *flag.FlagSet) Action {
		flags.StringVar(&socket, "socket", "default", "its `PATH`")
		return nil
	}}
	var stdout, stderr strings.Builder
	status = Run(t.Context(), root, Streams{Out: &stdout, Err: &stderr}, strings.Fields(line))
	return status, stdout.String(), stderr.String()
}

func TestResultsGoToStandardOutput(t *testing.T) {
	for line, want := range map[string]string{
		"--socket s say a":          "s false [a]",
		"say a --loud b --socket=s": "s true [a b]",
		"say a -- --loud":           "default false [a --loud]",
		"--help":                    "say WORD...  Say words",
		"help say":                  "--socket PATH  its PATH (default default)",
		"version":                   "tool ",
	} {
		status, out, err := runLine(t, line)
		assert.Equal(t, ExitDone, status, line)
		assert.Contains(t, out, want, line)
		assert.Empty(t, err, line)
	}
}

func TestFailuresAndMistakesGoToStandardError(t *testing.T) {
	for line, want := range map[string]string{
		"say fail":    "1 tool say: it failed",
		"say":         "2 tool say: a word is needed",
		"":            "2 tool: a command is needed",
		"sing":        `2 tool: unknown command "sing"`,
		"say --quiet": "2 tool say: flag provided but not defined",
		"version 2":   `2 tool version: unexpected argument "2"`,
	} {
		status, out, err := runLine(t, line)
		assert.Contains(t, fmt.Sprint(status, " ", err), want)
		assert.Empty(t, out, line)
	}
}
