//go:build !tinygo

package unit

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// CheckBuild refuses a config that asks for what this build lacks, which is nothing.
func CheckBuild(*config.Config) error { return nil }

func hasIMS(cfg *config.Config) bool { return cfg.HasIMS() }

// imsDomain carries calls through the SIP user agent.
type imsDomain struct {
	u     *Unit
	agent *ims.Agent
	access
	registration
	calls
}

func newPacketDomain(u *Unit) packetDomain {
	d := &imsDomain{u: u}
	d.agent = ims.New(ims.Config{OnEvent: posting(u, d.onEvent), NewMedia: d.mediaOpener(), IPsec: d.prepareIPsec(), Logger: u.callLog})
	d.startAccess()
	d.startRegistration()
	return d
}

func (d *imsDomain) close() {
	d.agent.Close()
	d.closeAccess()
}

// prepareIPsec returns nil if registrations are not to be protected, or cannot be.
func (d *imsDomain) prepareIPsec() hal.IPsec {
	u := d.u
	if !selftest.NeedsESP(&u.cfg) {
		return nil
	}
	err := u.hw.IPsec.Probe()
	if err == nil {
		err = u.hw.IPsec.Flush() // what a crash has left
	}
	u.setFault(selftest.IPsec, selftest.OfESP(err))
	if d.noESP = err != nil; d.noESP {
		return nil
	}
	return u.hw.IPsec
}

func (d *imsDomain) mediaOpener() func(hal.Sockets, netip.Addr) (ims.Media, error) {
	u, ports := d.u, d.u.cfg.IMS.RTPPorts
	cfg := media.Config{MinPort: ports.Min, MaxPort: ports.Max, Resolve: u.hw.Network.Resolve, Logger: u.callLog}
	cfg.Codecs = slices.DeleteFunc(slices.Clone(u.cfg.IMS.Codecs), func(name string) bool {
		return !slices.Contains(codec.Available(), codec.Codec(name))
	})
	if !selftest.HasAMR() {
		u.log.Warn(selftest.ErrNoAMR.Error() + `; "make build" adds it`)
	}
	return func(sockets hal.Sockets, local netip.Addr) (ims.Media, error) {
		session, err := media.New(sockets, local, cfg)
		if err != nil {
			return nil, err
		}
		return session, nil
	}
}

func (d *imsDomain) perform(action ecallsm.Action) {
	switch a := action.(type) {
	case ecallsm.OpenBearer:
		d.openEmergencyAccess(a.ID)
	case ecallsm.CloseBearer:
		d.closeEmergencyAccess()
	case ecallsm.Register:
		d.registerForEmergency(a.ID)
	case ecallsm.Invite:
		d.invite(a)
	case ecallsm.SendMSD:
		d.agent.SendMSD(d.sipID(a.ID), d.u.incident.encoded)
	case ecallsm.RefuseMSD:
		d.agent.RefuseMSD(d.sipID(a.ID))
	case ecallsm.SendLocation:
		d.agent.SendLocation(d.sipID(a.ID), locationOf(d.u.where.position()))
	}
}

func (d *imsDomain) onEvent(event ims.Event) {
	switch e := event.(type) {
	case ims.Registered:
		d.onRegistration(e.Bearer, true)
	case ims.RegistrationFailed:
		d.onRegistration(e.Bearer, false)
	default:
		d.onCallEvent(event)
	}
}

// tellAgent passes on what the modem has learnt of the equipment and the cell.
func (d *imsDomain) tellAgent() {
	status := &d.u.network.modem
	if imei := cmp.Or(d.u.cfg.IMS.IMEI, status.IMEI); imei != d.imei && imei != "" {
		d.imei = imei
		_ = d.agent.SetIMEI(imei) // the agent has a stand-in for one that is malformed
	}
	if cell := cellOf(status.Cell); cell != d.cell {
		d.cell = cell
		d.agent.SetCell(cell)
	}
}

// cellOf takes every cell for FDD, since no standard command tells.
func cellOf(cell modem.Cell) ims.Cell {
	radio := ims.LTEFDD
	switch cell.Radio {
	case modem.LTE:
	case modem.NR:
		radio = ims.NRFDD
	default:
		return ims.Cell{}
	}
	return ims.Cell{Radio: radio, MCC: cell.MCC, MNC: cell.MNC, TAC: cell.Area, ID: cell.ID, Core5G: cell.Core5G}
}
