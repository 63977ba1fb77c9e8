package doctor

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/selftest"
)

func (e examination) pins() (findings []Finding) {
	for _, found := range pins.Check(e.hw.Pins, e.cfg.Pins) {
		findings = append(findings, judge(string(found.Role), selftest.OfPin(found.Role, found.Err), found.Seen))
	}
	if len(findings) == 0 && e.cfg.Pins.Wired() {
		findings = append(findings, judge("pins", api.Fault{}, "all can be had, and no input is active"))
	}
	return findings
}
