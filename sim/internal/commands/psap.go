package commands

import (
	"cmp"
	"context"
	"flag"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/psap"
)

func psapCommand() cli.Command {
	return cli.Command{
		Name:    "psap",
		Summary: "Run an IMS core and a PSAP for any eCall device to call, and judge what it sends",
		Setup: func(flags *flag.FlagSet) cli.Action {
			options := psapOptions{address: psapAddress}
			options.declare(flags)
			options.declareModem(flags)
			s := newSession(flags, psap.Commands())

			return func(ctx context.Context, std cli.Streams, args []string) error {
				config, err := options.config()
				if err = cmp.Or(cli.NoOperands(args), err); err != nil {
					return err
				}
				config.Core.OnEvent = s.show
				return s.run(ctx, std, func() (centre, error) { return psap.Start(config) })
			}
		},
	}
}
