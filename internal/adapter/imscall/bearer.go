package imscall

import (
	"net/netip"
	"slices"

	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/modem"
)

// This file turns a bearer of the modem into an access for the user agent.

func modemBearer(which ims.Bearer) modem.Bearer {
	if which == ims.Emergency {
		return modem.EmergencyBearer
	}
	return modem.IMSBearer
}

func (d *Adapter) requestBearer(which ims.Bearer) {
	d.wiring.Bearers.OpenBearer(modemBearer(which), func(up port.Bearer, err error) {
		if d.bearerErr = err; err == nil {
			err = d.useBearer(which, up)
		}
		if err != nil {
			d.host.CallLog.Debug("no bearer", "bearer", which.String(), "cause", err)
			d.dropBearer(which)
		}
		if which == ims.Emergency {
			d.answerWaitingAttempt()
		} else if err != nil {
			d.normalBearerGone()
		}
	})
}

func (d *Adapter) dropBearer(which ims.Bearer) {
	d.open[which] = false
	d.agent.Release(which)
	d.wiring.Bearers.CloseBearer(modemBearer(which))
}

func (d *Adapter) useBearer(which ims.Bearer, up port.Bearer) error {
	pcscf := slices.Clone(d.configured)
	if len(pcscf) == 0 {
		for _, addr := range up.PCSCF {
			pcscf = append(pcscf, netip.AddrPortFrom(addr, 0))
		}
	}
	if len(pcscf) > 0 {
		d.openAccess(ims.Access{Sockets: up.Sockets, Local: netip.AddrPortFrom(netip.Addr{}, d.cfg.IMS.Listen.Port()), PCSCF: pcscf}, which)
	}
	if !d.open[which] {
		return errNoPCSCF
	}
	return nil
}
