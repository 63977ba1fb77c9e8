package commands

import (
	"cmp"
	"context"
	"flag"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/ladder"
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
			t := newTrial(flags, s)

			return func(ctx context.Context, std cli.Streams, args []string) error {
				config, err := options.config()
				if err = cmp.Or(cli.NoOperands(args), err); err != nil {
					return err
				}
				if t.listing {
					listTests(ladder.On(std.Out))
					return nil
				}
				if err := t.prepare(&config.Core); err != nil {
					return cli.Usage(err)
				}
				var running *psap.PSAP
				s.lead = func(ctx context.Context) (wait func()) { return t.lead(ctx, running) }
				err = s.serve(ctx, std, func() (_ centre, err error) {
					running, err = psap.Start(config)
					return running, err
				})
				if err != nil {
					return err
				}
				return t.finish()
			}
		},
	}
}
