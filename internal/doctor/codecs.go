package doctor

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/selftest"
)

func (e examination) codecs() (findings []Finding) {
	switch {
	case selftest.HasAMR():
		findings = append(findings, judge(selftest.Codecs, api.Fault{}, "AMR-WB, AMR and G.711"))
	case e.cfg.Mode == config.Bench:
		findings = append(findings, Finding{Note, selftest.Of(selftest.Codecs, selftest.ErrNoAMR)})
	}
	return findings
}
