package commands

import (
	"context"
	"errors"
	"flag"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/evsstandin"
)

func evsStandInCommand() cli.Command {
	return cli.Command{
		Name:    "evs-stand-in",
		Summary: "Speak the EVS helper protocol on standard input and output, with a toy code that is not EVS",
		Setup: func(*flag.FlagSet) cli.Action {
			return func(_ context.Context, std cli.Streams, args []string) error {
				if len(args) > 0 {
					return cli.Usage(errors.New("it takes no arguments"))
				}
				return evsstandin.Serve(std.In, std.Out)
			}
		},
	}
}
