// Package imscall puts the SIP user agent behind the port for calls over IMS. All of
// the firmware's use of IP lies behind it.
package imscall

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// Wiring is what the user agent runs on. SIM and Bearers are nil without a modem.
type Wiring struct {
	Network hal.Network
	IPsec   hal.IPsec
	SIM     port.SIM
	Bearers port.Bearers
	EVS     *evshelper.Supervisor // nil without a helper
}

// Adapter implements port.PacketCalls.
type Adapter struct {
	host   port.Host
	cfg    *config.Config
	wiring Wiring
	radio  port.Radio
	agent  *ims.Agent
	atRest bool // no call is in hand
	access
	registration
	calls
}

// Start starts the user agent, which registers as soon as it can.
func Start(host port.Host, cfg *config.Config, radio port.Radio, wiring Wiring) *Adapter {
	d := &Adapter{host: host, cfg: cfg, wiring: wiring, radio: radio, atRest: true}
	d.agent = ims.New(ims.Config{
		OnEvent: port.OnLoop(host.Loop, d.onEvent), NewMedia: d.mediaOpener(), Logger: host.CallLog,
		IPsec: d.prepareIPsec(), OfferMD5: cfg.IMS.OfferMD5, UserAgent: cfg.IMS.UserAgent,
	})
	d.startAccess()
	d.startRegistration()
	return d
}

// Follow implements port.Device.
func (d *Adapter) Follow(calls ecallsm.Status) {
	d.atRest = calls.Phase.AtRest()
	d.syncRegistration()
}

// SelfTest implements port.Device.
func (d *Adapter) SelfTest() { d.resolve() }

// Close implements port.Device.
func (d *Adapter) Close() {
	d.agent.Close()
	d.stopLookup()
	d.lookups.Wait()
}

// prepareIPsec returns nil if registrations are not to be protected, or cannot be.
func (d *Adapter) prepareIPsec() hal.IPsec {
	if !selftest.NeedsESP(d.cfg) {
		return nil
	}
	err := d.wiring.IPsec.Probe()
	if err == nil {
		err = d.wiring.IPsec.Flush() // what a crash has left
	}
	d.host.SetFault(selftest.IPsec, selftest.OfESP(err))
	if d.noESP = err != nil; d.noESP {
		return nil
	}
	return d.wiring.IPsec
}

func (d *Adapter) mediaOpener() func(hal.Sockets, netip.Addr) (ims.Media, error) {
	ports := d.cfg.IMS.RTPPorts
	cfg := media.Config{MinPort: ports.Min, MaxPort: ports.Max, Resolve: d.wiring.Network.Resolve, Logger: d.host.CallLog, EVS: d.wiring.EVS}
	cfg.Codecs = slices.DeleteFunc(slices.Clone(d.cfg.IMS.Codecs), func(name string) bool {
		return !slices.Contains(codec.Available(), codec.Codec(name)) && (codec.Codec(name) != codec.EVS || cfg.EVS == nil)
	})
	if !selftest.HasAMR() {
		d.host.Log.Warn(selftest.ErrNoAMR.Error() + `; "make build" adds it`)
	}
	return func(sockets hal.Sockets, local netip.Addr) (ims.Media, error) {
		session, err := media.New(sockets, local, cfg)
		if err != nil {
			return nil, err
		}
		return session, nil
	}
}

func (d *Adapter) onEvent(event ims.Event) {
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
func (d *Adapter) tellAgent() {
	status := d.radio.Status()
	if imei := cmp.Or(d.cfg.IMS.IMEI, status.IMEI); imei != d.imei && imei != "" {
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
