//go:build tinygo

package unit

import (
	"errors"

	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
)

// FitToBuild drops and names the keys that ask for what this build lacks.
func FitToBuild(cfg *config.Config) (err error) {
	if cfg.IMS.Enabled && len(cfg.IMS.PCSCF) > 0 {
		cfg.IMS.PCSCF, err = nil, errors.New("ims.pcscf: this build has no IMS; remove the key, or use the standard build")
	}
	if cfg.ControlSocket != "" {
		cfg.ControlSocket, err = "", errors.Join(err, errors.New("control_socket: this build has none; use trigger_fifo or the pins, or the standard build"))
	}
	return err
}

func hasIMS(*config.Config) bool { return false }

func (*ports) wireIMS(port.Host, *config.Config, Hardware, port.SIM, port.Bearers) {}
