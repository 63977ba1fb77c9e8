package doctor

import (
	"fmt"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/selftest"
)

func (e examination) ims() (findings []Finding) {
	if !e.cfg.HasIMS() || e.hw.Network == nil {
		return nil
	}
	for _, server := range e.cfg.IMS.PCSCF {
		if server.Name != "" {
			_, err := e.hw.Network.Resolve(e.ctx, server.Name)
			findings = append(findings, judge(selftest.PCSCF, selftest.Of(selftest.PCSCF, err), server.Name+" resolves"))
		}
	}
	if listen := e.cfg.IMS.Listen; listen.Port() != 0 && !e.cfg.UsesBearers() {
		socket, err := e.hw.Network.ListenUDP(listen)
		if err == nil {
			err = socket.Close()
		}
		findings = append(findings, judge(selftest.SIPPort, selftest.Of(selftest.SIPPort, err), fmt.Sprintf("port %d is free", listen.Port())))
	}
	if e.cfg.IMS.IMEI == "" && !e.cfg.HasModem() {
		findings = append(findings, Finding{Faulty, api.Fault{
			Item: "imei", Message: "there is no modem to ask for the IMEI, which an emergency call must carry", Cure: "set ims.imei",
		}})
	}
	if selftest.NeedsESP(e.cfg) {
		findings = append(findings, judge(selftest.IPsec, selftest.OfESP(e.hw.IPsec.Probe()), "the kernel has ESP"))
	}
	return append(findings, e.codecs()...)
}
