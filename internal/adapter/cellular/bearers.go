package cellular

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

var (
	errBearerLost = errors.New("the bearer was lost")
	errNotOnHost  = errors.New("the bearer's address is on no interface of the host")
	errMadeWay    = errors.New("the emergency bearer has made way for the normal one")
)

// Bearers implements port.Bearers. It ties each of the modem's bearers to the host's
// network interface.
type Bearers struct {
	host    port.Host
	modem   *modem.Modem
	network hal.Network
	bearers [2]bearer  // by modem.Bearer
	links   *port.Loop // attaches and detaches, which may block, in order
}

type bearer struct {
	report        func(port.Bearer, error) // nil unless it is wanted
	up, exclusive bool
	// epoch counts the times that it has gone, to tell a stale attachment.
	epoch int
	// attachment belongs to the goroutine of Bearers.links.
	attachment hal.Attachment
}

func newBearers(host port.Host, m *modem.Modem, network hal.Network) *Bearers {
	b := &Bearers{host: host, modem: m, network: network, links: port.NewLoop()}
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

// attach configures the bearer's interface. Failing that, it makes do with the host's own
// routes, if something else has given the host the bearer's address. Sockets is nil if
// nothing has: no packet would get through, and the call had better go circuit-switched.
func (b *Bearers) attach(state *bearer, up modem.BearerUp) (bearer port.Bearer, fault error) {
	bearer = port.Bearer{Addresses: up.Addresses, PCSCF: up.PCSCF}
	if up.Interface != "" {
		attachment, err := b.network.Attach(hal.Link{Interface: up.Interface, Addresses: up.Addresses, Gateways: up.Gateways, MTU: up.MTU})
		if fault = err; err == nil {
			state.attachment, bearer.Sockets = attachment, attachment
			return bearer, nil
		}
	}
	local := slices.DeleteFunc(slices.Clone(up.Addresses), func(p netip.Prefix) bool { return !b.mayBeLocal(p.Addr()) })
	bearer.PCSCF = slices.DeleteFunc(slices.Clone(up.PCSCF), func(pcscf netip.Addr) bool {
		return !slices.ContainsFunc(local, func(p netip.Prefix) bool { return p.Addr().Is4() == pcscf.Is4() })
	})
	if len(local) == 0 || len(bearer.PCSCF) == 0 && len(up.PCSCF) > 0 {
		return bearer, cmp.Or(fault, errNotOnHost)
	}
	bearer.Sockets = b.network
	return bearer, fault
}

// mayBeLocal cannot judge an IPv6 address that is only an interface identifier: the
// host's is made from a router's prefix.
func (b *Bearers) mayBeLocal(address netip.Addr) bool {
	if address.Is6() && (address.IsLinkLocalUnicast() || netip.MustParsePrefix("::/64").Contains(address)) {
		return true
	}
	socket, err := b.network.ListenUDP(netip.AddrPortFrom(address, 0))
	return err == nil && socket.Close() == nil
}
