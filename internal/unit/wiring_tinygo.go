//go:build tinygo

package unit

import (
	"errors"

	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
)

// CheckBuild refuses a config that asks for what this build lacks.
func CheckBuild(cfg *config.Config) error {
	switch {
	case cfg.IMS.Enabled && len(cfg.IMS.PCSCF) > 0:
		return errors.New("ims.pcscf: this build has no IMS; remove the key, or use the standard build")
	case cfg.ControlSocket != "":
		return errors.New("control_socket: this build has none; use trigger_fifo or the pins, or the standard build")
	}
	return nil
}

func hasIMS(*config.Config) bool { return false }

func (*ports) wireIMS(port.Host, *config.Config, Hardware, port.SIM, port.Bearers) {}
