package ims

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/security"
	"github.com/ecall/ecall/ims/internal/transaction"
	"github.com/ecall/ecall/ims/internal/transport"
)

// associationGrace is how long associations outlive their registration.
const associationGrace = 30 * time.Second

// protection is the IPsec of one path (TS 33.203 7). The server port stays; each
// authentication brings a new client port and four new associations:
//
//	propose ──► next ──install──► next, temporary ──commit──► current ──► old
type protection struct {
	path    *path
	server  *transport.Port
	next    *associations
	current *associations
	old     *associations
	oldWait loop.Timer
	retired bool // its registration is over
}

// associations is a set of four, with our client port.
type associations struct {
	security.Agreement
	port      *transport.Port
	own       security.End
	installed []hal.SA
	ends      time.Time
}

func newProtection(over *path) *protection {
	p := &protection{path: over}
	over.agent.protections[p] = true
	return p
}

func (p *protection) listen() (*transport.Port, error) {
	return p.path.access.listen(netip.AddrPortFrom(p.path.port.Addr().Addr(), 0), p.receive)
}

// propose chooses what the next Security-Client offers.
func (p *protection) propose() (err error) {
	if !p.path.agent.protections[p] {
		return ErrNoAccess
	}
	if p.server == nil {
		if p.server, err = p.listen(); err != nil {
			return err
		}
	}
	client, err := p.listen() // while the last one is still open, so that they differ
	if err != nil {
		return err
	}
	p.discard(&p.next)
	p.next = &associations{port: client, own: security.NewEnd(client.Addr(), p.server.Addr())}
	return nil
}

// secureRegister adds the agreement to a REGISTER and returns its way: the
// temporary associations, else the established ones, else none.
func (p *protection) secureRegister(m *message.Message) transaction.Hop {
	over := p.current
	if p.next.installed != nil {
		over = p.next
	}
	verify := ""
	if over != nil {
		verify = over.Verify
	}
	agreeSecurity(m, verify)
	m.Add("Security-Client", p.next.own.Offer(p.path.agent.config.OfferMD5))
	return p.path.hop(over)
}

// install sets up temporary associations from a 401.
func (p *protection) install(challenge *message.Message, ck, ik [16]byte) error {
	if p.next == nil {
		return ErrNoAccess
	}
	agreement, err := security.Agree(challenge, p.path.pcscf.Addr(), p.path.agent.config.OfferMD5)
	if err != nil {
		return err
	}
	p.uninstall(p.next)
	p.next.Agreement = agreement
	for _, sa := range agreement.Associations(p.next.own, ck, ik) {
		if err := p.path.agent.config.IPsec.Install(sa); err != nil {
			return fmt.Errorf("install a security association: %w", err)
		}
		p.next.installed = append(p.next.installed, sa)
	}
	return nil
}

// commit takes the 200 to a REGISTER. Without a challenge nothing was installed,
// and the current associations stay.
func (p *protection) commit(lifetime time.Duration) {
	if p.next.installed != nil {
		p.discard(&p.old)
		p.old, p.current, p.next = p.current, p.next, nil
		if p.old != nil {
			p.oldWait.Start(p.path.agent.loop, time.Until(p.old.ends), func() { p.discard(&p.old) })
		}
	}
	p.discard(&p.next)
	if p.current != nil {
		p.current.ends = time.Now().Add(lifetime + associationGrace)
	}
}

// dropOld removes the old associations once their transactions are done. It is
// called when the P-CSCF has turned to the new ones (TS 24.229 5.1.1.5.1).
func (p *protection) dropOld() {
	if p.old != nil && p.path.agent.transactions.Busy(p.old.port) {
		p.oldWait.Start(p.path.agent.loop, transaction.T1, p.dropOld)
		return
	}
	p.oldWait.Stop()
	p.discard(&p.old)
}

// receive takes a message from a protected port. The kernel protects only what
// travels between the agreed ports, so anything else counts as unprotected.
func (p *protection) receive(m *message.Message, from transport.Origin) {
	a := p.path.agent
	over := p.carrier(from)
	if over == nil {
		if m.Status != 0 {
			a.transactions.Receive(m, from, false)
		}
		return
	}
	if over == p.current && p.old != nil && !p.old.carries(from) {
		defer p.dropOld()
	}
	if from.Conn == nil { // all UDP leaves by the client port
		from.Port, from.Remote = over.port, over.Peer.Server
	}
	if s := a.transactions.Receive(m, from, true); s != nil {
		var open *path
		if a.registrations[Normal].path() == p.path {
			open = p.path
		}
		a.serve(s, open)
	}
}

func (p *protection) carrier(from transport.Origin) *associations {
	for _, set := range []*associations{p.current, p.next, p.old} {
		if set != nil && set.installed != nil && set.carries(from) {
			return set
		}
	}
	return nil
}

func (s *associations) carries(from transport.Origin) bool {
	local := from.Port.Addr()
	return local == s.own.Server && from.Remote == s.Peer.Client || local == s.own.Client && from.Remote == s.Peer.Server
}

func (p *protection) uninstall(set *associations) {
	for _, sa := range set.installed {
		if err := p.path.agent.config.IPsec.Remove(sa); err != nil {
			p.path.agent.log.Warn("security association not removed", "cause", err)
		}
	}
	set.installed = nil
}

func (p *protection) discard(slot **associations) {
	if set := *slot; set != nil {
		*slot = nil
		p.path.agent.transactions.ClosePort(set.port)
		p.uninstall(set)
	}
}

// retire leaves the associations to the calls that still use them.
func (p *protection) retire() {
	p.retired = true
	p.discard(&p.next)
	p.path.agent.sweepProtections()
}

func (a *Agent) sweepProtections() {
	for p := range a.protections {
		if p.retired && !a.inUse(p.path) {
			p.close()
		}
	}
}

func (p *protection) close() {
	delete(p.path.agent.protections, p)
	p.oldWait.Stop()
	if server := p.server; server != nil {
		p.server = nil
		p.path.agent.transactions.ClosePort(server)
	}
	p.discard(&p.next)
	p.discard(&p.old)
	p.discard(&p.current)
}
