// Command ivs is the eCall firmware and its tools.
package main

import (
	"errors"
	"flag"
	"io/fs"
	"slices"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/unit"
)

const defaultConfig = "/etc/ivs/ivs.toml"

func main() { cli.Main(rootCommand()) }

func rootCommand() cli.Command {
	return cli.Command{
		Name:    "ivs",
		Summary: "The eCall in-vehicle system.",
		Commands: slices.Concat([]cli.Command{runCommand()}, controlCommands(), []cli.Command{
			doctorCommand(),
			configCommand(),
			msdCommand(),
			gnssCommand(),
			canCommand(),
			cli.VersionCommand("ivs", buildFeatures()),
		}),
	}
}

func configPathFlag(flags *flag.FlagSet) *string {
	return flags.String("config", defaultConfig, "the config `FILE`")
}

// configFlag declares --config, and returns the function that reads the file.
func configFlag(flags *flag.FlagSet) func(args []string) (config.Config, error) {
	path := configPathFlag(flags)
	return func(args []string) (config.Config, error) {
		if err := cli.NoOperands(args); err != nil {
			return config.Config{}, err
		}
		cfg, err := config.Load(*path)
		if err == nil {
			err = unit.FitToBuild(&cfg)
		}
		return cfg, configError(err)
	}
}

func configError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		err = errors.Join(err, errors.New(`"ivs config" prints one to start from`))
	}
	return cli.Usage(err)
}
