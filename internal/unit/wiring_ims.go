//go:build !tinygo

package unit

import (
	"github.com/ecall/ecall/internal/adapter/evscodec"
	"github.com/ecall/ecall/internal/adapter/imscall"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
)

// FitToBuild drops and names the keys that ask for what this build lacks, which is nothing.
func FitToBuild(*config.Config) error { return nil }

func hasIMS(cfg *config.Config) bool { return cfg.HasIMS() }

func (p *ports) wireIMS(host port.Host, cfg *config.Config, hw Hardware, sim port.SIM, bearers port.Bearers) {
	wiring := imscall.Wiring{Network: hw.Network, IPsec: hw.IPsec, SIM: sim, Bearers: bearers}
	if cfg.IMS.EVSHelper != "" {
		evs := evscodec.Start(host, hw.StartProgram, cfg.IMS.EVSHelper)
		wiring.EVS, p.devices = evs.Supervisor, append(p.devices, evs)
	}
	adapter := imscall.Start(host, cfg, p.radio, wiring)
	p.packet, p.devices = adapter, append(p.devices, adapter)
}
