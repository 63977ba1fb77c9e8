// Command ivsim is the eCall bench: scenarios and fault campaigns on mock hardware,
// a simulated IMS core and PSAP, a rig on ptys, and either end of the in-band modem.
package main

import (
	"github.com/ecall/ecall/internal/cli"
)

func main() {
	cli.Main(cli.Command{
		Name:    "ivsim",
		Summary: "The eCall bench: scenarios, a PSAP to call, and the in-band modem.",
		Commands: []cli.Command{
			demoCommand(),
			listCommand(),
			runCommand(),
			campaignCommand(),
			psapCommand(),
			rigCommand(),
			inbandCommand(),
			cli.VersionCommand("ivsim"),
		},
	})
}
