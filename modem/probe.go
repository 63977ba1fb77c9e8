package modem

import (
	"context"

	"github.com/ecall/ecall/hal"
)

// Report is what Probe found.
type Report struct {
	Status   Status
	Baud     int       // the rate at which the modem answered; 0 if it did not
	Signal   int       // received power in dBm; 0 if there is none
	Problems []Problem // Status.Problems, with what more a probe can tell
}

// Probe looks once at the modem, its SIM and the network, and closes the port
// again. If nothing answers, it tries the other usual baud rates. It places no
// call, opens no bearer, enters no PIN and resets nothing, so a SIM that waits
// for a PIN is a problem only if config has none. It takes some seconds at
// worst, and ends with ctx.
func Probe(ctx context.Context, serial hal.Serial, config Config) Report { return Report{} }
