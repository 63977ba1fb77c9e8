package doctor

import (
	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/codec/evshelper"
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
	if path := e.cfg.IMS.EVSHelper; path != "" {
		fault := selftest.OfEVS(evshelper.SelfTest(e.ctx, e.hw.StartProgram, path))
		findings = append(findings, judge(selftest.EVS, fault, path+" encodes and decodes a tone"))
	}
	return findings
}
