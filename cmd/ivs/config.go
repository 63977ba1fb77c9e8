package main

import (
	"context"
	"flag"
	"io"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/config"
)

func configCommand() cli.Command {
	return cli.Command{
		Name:    "config",
		Summary: "Print a commented config file with every key",
		Setup: func(*flag.FlagSet) cli.Action {
			return func(_ context.Context, std cli.Streams, args []string) error {
				if err := cli.NoOperands(args); err != nil {
					return err
				}
				_, err := io.WriteString(std.Out, config.Example())
				return err
			}
		},
	}
}
