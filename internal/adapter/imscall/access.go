package imscall

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/selftest"
)

// This file finds the way to the P-CSCFs. Without bearers there is one way, over
// the host's own network, which normal and emergency traffic share.

const resolveTimeout = 5 * time.Second

var errNoPCSCF = errors.New("there is no P-CSCF")

type access struct {
	configured []netip.AddrPort // the file's P-CSCFs, as far as their names are resolved
	resolving  bool
	open       [2]bool    // by ims.Bearer
	waiting    ecallsm.ID // the attempt that waits for the emergency bearer
	bearerErr  error      // the latest report of either bearer

	lookups    sync.WaitGroup
	stopping   context.Context
	stopLookup context.CancelFunc
}

func (d *Adapter) startAccess() {
	d.stopping, d.stopLookup = context.WithCancel(context.Background())
	for _, server := range d.cfg.IMS.PCSCF {
		if server.Name == "" {
			d.configured = append(d.configured, netip.AddrPortFrom(server.Addr, server.Port))
		}
	}
	d.openHostAccess()
	d.resolve()
}

// resolve looks up the P-CSCFs that the file gives by name, off the loop.
func (d *Adapter) resolve() {
	servers := d.cfg.IMS.PCSCF
	if d.resolving || !slices.ContainsFunc(servers, func(s config.Server) bool { return s.Name != "" }) {
		return
	}
	d.resolving = true
	d.lookups.Go(func() {
		ctx, cancel := context.WithTimeout(d.stopping, resolveTimeout)
		defer cancel()
		found, err := lookUp(ctx, d.wiring.Network, servers)
		d.host.Loop.Post(func() { d.onResolved(found, err) })
	})
}

func lookUp(ctx context.Context, network hal.Network, servers []config.Server) (found []netip.AddrPort, failure error) {
	for _, server := range servers {
		addrs := []netip.Addr{server.Addr}
		if server.Name != "" {
			var err error
			if addrs, err = network.Resolve(ctx, server.Name); err != nil {
				failure = fmt.Errorf("cannot resolve %s: %w", server.Name, err)
			}
			slices.SortFunc(addrs, netip.Addr.Compare) // a rotating answer is no change
		}
		for _, addr := range addrs {
			found = append(found, netip.AddrPortFrom(addr, server.Port))
		}
	}
	return found, failure
}

func (d *Adapter) onResolved(found []netip.AddrPort, err error) {
	d.resolving = false
	d.host.Check(selftest.PCSCF, err)
	// A new list reopens the access, which would end a call; and addresses that
	// once resolved are better than none.
	if !slices.Equal(found, d.configured) && (len(d.configured) == 0 || err == nil && d.atRest) {
		d.configured = found
		d.forgetRegistration()
		d.openHostAccess()
	}
	if !d.cfg.UsesBearers() {
		d.answerWaitingAttempt()
	}
}

func (d *Adapter) openHostAccess() {
	if !d.cfg.UsesBearers() && len(d.configured) > 0 {
		d.openAccess(ims.Access{Sockets: d.wiring.Network, Local: d.cfg.IMS.Listen, PCSCF: d.configured}, ims.Normal, ims.Emergency)
	}
}

// openAccess takes any port rather than go without one.
func (d *Adapter) openAccess(a ims.Access, bearers ...ims.Bearer) {
	err := d.agent.Open(bearers[0], a)
	d.host.Check(selftest.SIPPort, err)
	if err != nil {
		a.Local = netip.AddrPort{}
	}
	for _, which := range bearers {
		d.open[which] = d.agent.Open(which, a) == nil
	}
}

// OpenBearer implements port.PacketCalls.
func (d *Adapter) OpenBearer(id ecallsm.ID) {
	d.waiting = id
	switch {
	case d.open[ims.Emergency]:
	case d.cfg.UsesBearers():
		d.requestBearer(ims.Emergency)
		return
	case len(d.configured) == 0:
		d.resolve()
		return
	default:
		d.openHostAccess()
	}
	d.waiting = ecallsm.ID{}
	d.host.Step(ecallsm.BearerResult{ID: id, OK: d.open[ims.Emergency]})
}

// answerWaitingAttempt answers the attempt that has been waiting.
func (d *Adapter) answerWaitingAttempt() {
	if id := d.waiting; id != (ecallsm.ID{}) {
		d.waiting = ecallsm.ID{}
		d.host.Step(ecallsm.BearerResult{ID: id, OK: d.open[ims.Emergency]})
	}
}

// CloseBearer implements port.PacketCalls.
func (d *Adapter) CloseBearer() {
	d.waiting = ecallsm.ID{}
	if d.cfg.UsesBearers() {
		d.dropBearer(ims.Emergency)
	} else {
		d.agent.Unregister(ims.Emergency)
	}
}
