package main

import (
	"context"
	"errors"
	"flag"

	"github.com/ecall/ecall/internal/can/replay"
	"github.com/ecall/ecall/internal/cli"
)

func canCommand() cli.Command {
	return cli.Command{
		Name:    "can",
		Args:    "[FILE]",
		Summary: "Replay a candump log against the config, and say what the unit would have done",
		Setup: func(flags *flag.FlagSet) cli.Action {
			load := configFlag(flags)
			only := flags.String("interface", "", "take only the frames of this `NAME`, from a log of several buses")
			return func(_ context.Context, std cli.Streams, args []string) error {
				cfg, err := load(nil)
				if err != nil {
					return err
				}
				if len(cfg.CAN.Signals.Roles()) == 0 {
					return cli.Usage(errors.New("the config names no signal under [can.crash] or [can.signals]"))
				}
				log, err := openInput(std, args)
				if err != nil {
					return err
				}
				defer log.Close()
				run := replay.Replay{Signals: cfg.CAN.Signals, Interface: *only, Out: std.Out, Err: std.Err}
				return run.Run(log)
			}
		},
	}
}
