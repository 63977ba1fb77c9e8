//go:build !tinygo

package unit

import (
	"net/netip"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// This file turns a bearer of the modem into an access for the user agent.

// bearer is the state of one of the two.
type bearer struct {
	wanted bool
	// epoch counts the times that it has gone, to tell a stale attachment.
	epoch int
	// attachment belongs to the goroutine of access.links.
	attachment hal.Attachment
}

func modemBearer(which ims.Bearer) modem.Bearer {
	if which == ims.Emergency {
		return modem.EmergencyBearer
	}
	return modem.IMSBearer
}

func agentBearer(which modem.Bearer) ims.Bearer {
	if which == modem.EmergencyBearer {
		return ims.Emergency
	}
	return ims.Normal
}

func (d *imsDomain) requestBearer(which ims.Bearer) {
	if b := &d.bearers[which]; !b.wanted {
		b.wanted = true
		d.u.cs.modem.OpenBearer(modemBearer(which))
	}
}

func (d *imsDomain) dropBearer(which ims.Bearer) {
	if d.bearers[which].wanted {
		d.u.cs.modem.CloseBearer(modemBearer(which))
	}
	d.forgetBearer(which)
}

func (d *imsDomain) forgetBearer(which ims.Bearer) {
	b := &d.bearers[which]
	b.wanted, b.epoch, d.open[which] = false, b.epoch+1, false
	d.agent.Release(which)
	d.detach(which)
}

func (d *imsDomain) detach(which ims.Bearer) {
	b := &d.bearers[which]
	d.links.post(func() {
		if b.attachment != nil {
			_ = b.attachment.Close() // the interface may have gone with the modem
			b.attachment = nil
		}
	})
}

func (d *imsDomain) onBearer(event modem.Event) {
	switch e := event.(type) {
	case modem.BearerUp:
		if which := agentBearer(e.Bearer); d.bearers[which].wanted && !d.open[which] {
			d.attach(which, e)
		}
	case modem.BearerFailed:
		d.bearerGone(agentBearer(e.Bearer), e.Err)
	case modem.BearerLost:
		d.bearerGone(agentBearer(e.Bearer), nil)
	}
}

func (d *imsDomain) bearerGone(which ims.Bearer, cause error) {
	d.u.callLog.Debug("no bearer", "bearer", which.String(), "cause", cause)
	d.forgetBearer(which)
	if which == ims.Emergency {
		d.settleEmergencyAccess()
	} else {
		d.normalBearerGone()
	}
}

// attach falls back on the host's own routes, which may yet lead to the P-CSCF.
func (d *imsDomain) attach(which ims.Bearer, up modem.BearerUp) {
	u, b := d.u, &d.bearers[which]
	link := hal.Link{Interface: u.cfg.Modem.IMSInterface, Addresses: up.Addresses, Gateways: up.Gateways, MTU: up.MTU}
	if which == ims.Emergency {
		link.Interface = u.cfg.Modem.EmergencyInterface
	}
	if link.Interface == "" {
		d.useBearer(which, up, u.hw.Network)
		return
	}
	d.detach(which)
	epoch := b.epoch
	d.links.post(func() {
		var sockets hal.Sockets = u.hw.Network
		attachment, err := u.hw.Network.Attach(link)
		if err == nil {
			b.attachment, sockets = attachment, attachment
		}
		u.mail.post(func() {
			u.check(selftest.Bearer, err)
			if epoch == b.epoch {
				d.useBearer(which, up, sockets)
			}
		})
	})
}

func (d *imsDomain) useBearer(which ims.Bearer, up modem.BearerUp, sockets hal.Sockets) {
	pcscf := slices.Clone(d.configured)
	if len(pcscf) == 0 {
		for _, addr := range up.PCSCF {
			pcscf = append(pcscf, netip.AddrPortFrom(addr, 0))
		}
	}
	if len(pcscf) > 0 {
		d.openAccess(ims.Access{Sockets: sockets, Local: netip.AddrPortFrom(netip.Addr{}, d.u.cfg.IMS.Listen.Port()), PCSCF: pcscf}, which)
	}
	switch {
	case !d.open[which]:
		d.dropBearer(which)
		d.bearerGone(which, errNoPCSCF)
	case which == ims.Emergency:
		d.settleEmergencyAccess()
	}
}
