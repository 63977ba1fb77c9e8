package cellular

import (
	"errors"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

var errBearerLost = errors.New("the bearer was lost")

// Bearers implements port.Bearers. It ties each of the modem's bearers to the host's
// network interface.
type Bearers struct {
	host    port.Host
	modem   *modem.Modem
	cfg     *config.Modem
	network hal.Network
	bearers [2]bearer  // by modem.Bearer
	links   *port.Loop // attaches and detaches, which may block, in order
}

type bearer struct {
	report func(port.Bearer, error) // nil unless it is wanted
	up     bool
	// epoch counts the times that it has gone, to tell a stale attachment.
	epoch int
	// attachment belongs to the goroutine of Bearers.links.
	attachment hal.Attachment
}

func newBearers(host port.Host, m *modem.Modem, cfg *config.Modem, network hal.Network) *Bearers {
	b := &Bearers{host: host, modem: m, cfg: cfg, network: network, links: port.NewLoop()}
	go b.links.Run(func() {})
	return b
}

// OpenBearer implements port.Bearers.
func (b *Bearers) OpenBearer(which modem.Bearer, report func(port.Bearer, error)) {
	if state := &b.bearers[which]; state.report == nil {
		state.report = report
		b.modem.OpenBearer(which)
	}
}

// CloseBearer implements port.Bearers.
func (b *Bearers) CloseBearer(which modem.Bearer) {
	if b.bearers[which].report != nil {
		b.modem.CloseBearer(which)
	}
	b.forget(which)
}

func (b *Bearers) close() {
	for which := range b.bearers {
		b.forget(modem.Bearer(which))
	}
	b.links.Close()
}

func (b *Bearers) forget(which modem.Bearer) {
	state := &b.bearers[which]
	state.report, state.up, state.epoch = nil, false, state.epoch+1
	b.links.Post(func() {
		if state.attachment != nil {
			_ = state.attachment.Close() // the interface may have gone with the modem
			state.attachment = nil
		}
	})
}

func (b *Bearers) onGone(which modem.Bearer, cause error) {
	report := b.bearers[which].report
	if b.forget(which); report != nil {
		report(port.Bearer{}, cause)
	}
}

// onUp falls back on the host's own routes, which may yet lead to the P-CSCF.
func (b *Bearers) onUp(up modem.BearerUp) {
	state := &b.bearers[up.Bearer]
	if state.report == nil || state.up {
		return
	}
	state.up = true
	bearer := port.Bearer{Sockets: b.network, Addresses: up.Addresses, PCSCF: up.PCSCF}
	link := hal.Link{Interface: b.cfg.IMSInterface, Addresses: up.Addresses, Gateways: up.Gateways, MTU: up.MTU}
	if up.Bearer == modem.EmergencyBearer {
		link.Interface = b.cfg.EmergencyInterface
	}
	if link.Interface == "" {
		state.report(bearer, nil)
		return
	}
	epoch := state.epoch
	b.links.Post(func() {
		attachment, err := b.network.Attach(link)
		if err == nil {
			state.attachment, bearer.Sockets = attachment, attachment
		}
		b.host.Loop.Post(func() {
			b.host.Check(selftest.Bearer, err)
			if epoch == state.epoch {
				state.report(bearer, nil)
			}
		})
	})
}
