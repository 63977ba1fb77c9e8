package commands

import (
	"fmt"

	"github.com/ecall/ecall/hal/linux"
	"github.com/ecall/ecall/hal/linux/ip"
)

// addDevices adds what only Linux has.
func (o *psapOptions) addDevices() error {
	o.modem.Serial, o.modem.Audio = linux.Serial{}, new(linux.Audio)
	if !o.ipsec {
		return nil
	}
	esp := ip.IPsec{Bench: true}
	if err := esp.Probe(); err != nil {
		return fmt.Errorf("--ipsec: %w", err)
	}
	o.Core.IPsec = esp
	return esp.Flush() // what a run that was killed has left
}
