//go:build !linux

package commands

import (
	"errors"

	"github.com/ecall/ecall/internal/cli"
)

// addDevices refuses what only Linux has.
func (o *psapOptions) addDevices() error {
	if o.ipsec || o.Modem != nil {
		return cli.Usage(errors.New("--ipsec and --modem need Linux"))
	}
	return nil
}
