// Package sim is the root of all that is simulated, and of the tools made of it.
// None of it is flashed to a vehicle. The packages beside it are for use in your own
// tests; what is not promised lies in sim/internal.
package sim

import (
	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/sim/internal/commands"
)

// Main runs ivsim on the arguments of the process, and exits.
func Main() { cli.Main(commands.Root()) }
