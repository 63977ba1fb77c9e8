package cellular

import (
	"errors"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

var (
	errBearerLost = errors.New("the bearer was lost")
	errMadeWay    = errors.New("the emergency bearer has made way for the normal one")
)

// Bearers implements port.Bearers. It ties each of the modem's bearers to the host's
// network interface.
type Bearers struct {
	host    port.Host
	modem   *modem.Modem
	network hal.Network
	// pcscfsConfigured says that those which a bearer names are not used.
	pcscfsConfigured bool
	bearers          [2]bearer  // by modem.Bearer
	links            *port.Loop // attaches and detaches, which may block, in order
}

type bearer struct {
	report        func(port.Bearer, error) // nil unless it is wanted
	up, exclusive bool
	// epoch counts the times that it has gone, to tell a stale attachment.
	epoch int
	// attachment belongs to the goroutine of Bearers.links.
	attachment hal.Attachment
}

func newBearers(host port.Host, m *modem.Modem, network hal.Network, pcscfsConfigured bool) *Bearers {
	b := &Bearers{host: host, modem: m, network: network, pcscfsConfigured: pcscfsConfigured, links: port.NewLoop()}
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
	state.report, state.up, state.exclusive, state.epoch = nil, false, false, state.epoch+1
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

// makeWayForCallBack gives up an emergency bearer that keeps the normal one, and so the
// registration that the PSAP calls back, from the module's only interface.
func (b *Bearers) makeWayForCallBack() {
	if b.bearers[modem.EmergencyBearer].exclusive && b.bearers[modem.IMSBearer].report != nil {
		b.fail(modem.EmergencyBearer, errMadeWay)
	}
}

func (b *Bearers) fail(which modem.Bearer, cause error) {
	b.modem.CloseBearer(which)
	b.onGone(which, cause)
}

func (b *Bearers) onUp(up modem.BearerUp) {
	state := &b.bearers[up.Bearer]
	if state.report == nil || state.up {
		return
	}
	state.up, state.exclusive = true, up.Exclusive
	epoch := state.epoch
	b.links.Post(func() {
		bearer, fault := b.attach(state, up)
		b.host.Loop.Post(func() {
			switch b.host.Check(selftest.Bearer, fault); {
			case epoch != state.epoch:
			case bearer.Sockets == nil:
				b.fail(up.Bearer, fault)
			default:
				state.report(bearer, nil)
			}
		})
	})
}
