// Package commands is the command line of ivsim.
package commands

import "github.com/ecall/ecall/internal/cli"

// Root returns ivsim with all its commands.
func Root() cli.Command {
	return cli.Command{
		Name:    "ivsim",
		Summary: "The eCall simulator: scenarios, a PSAP to call, and the in-band modem.",
		Commands: []cli.Command{
			demoCommand(),
			listCommand(),
			runCommand(),
			campaignCommand(),
			psapCommand(),
			analyseCommand(),
			rigCommand(),
			inbandCommand(),
			echoCommand(),
			evsStandInCommand(),
			cli.VersionCommand("ivsim"),
		},
	}
}
