package commands

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/rig"
	"github.com/ecall/ecall/sim/vmodem"
)

func rigCommand() cli.Command {
	return cli.Command{
		Name:    "rig",
		Summary: "Run a virtual modem, receiver and CAN bus on ptys, with a PSAP, for an unchanged ivs run",
		Setup: func(flags *flag.FlagSet) cli.Action {
			options, config := psapOptions{address: "127.0.0.1:0"}, rig.Config{Dialect: vmodem.SIMCom}
			options.declare(flags)
			s := newSession(flags, rig.Commands())
			flags.StringVar(&config.Folder, "dir", "rig", "the `FOLDER` for the ports, the config and the unit's state")
			flags.BoolVar(&config.Live, "live", false, "write a config in live mode, whose emergency calls end at the virtual modem")
			flags.BoolVar(&config.QMI, "qmi", false, "give the modem a QMI port, and have the unit use it")
			flags.Func("dialect", "the modem's `DIALECT`: generic, quectel or simcom (default simcom)", func(name string) error {
				config.Dialect = vmodem.Dialect(strings.ToLower(name))
				if !slices.Contains([]vmodem.Dialect{vmodem.Generic, vmodem.Quectel, vmodem.SIMCom}, config.Dialect) {
					return errors.New("needs generic, quectel or simcom")
				}
				return nil
			})

			return func(ctx context.Context, std cli.Streams, args []string) (err error) {
				config.PSAP, err = options.config()
				if err = cmp.Or(cli.NoOperands(args), err); err != nil {
					return err
				}
				config.PSAP.Core.OnEvent, config.Add, config.OnStatus = s.show, s.console.Add, s.console.SetUnit
				s.isRig, s.hint = true, "Start the unit with: ivs run --config "+filepath.Join(config.Folder, rig.ConfigFile)
				return s.run(ctx, std, func() (centre, error) { return rig.Start(config) })
			}
		},
	}
}
