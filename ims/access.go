package ims

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
	"github.com/ecall/ecall/ims/internal/transport"
)

var errClosed = errors.New("the agent is closed")

// access is an open Access.
type access struct {
	Access
	agent *Agent
	ports map[netip.Addr]*transport.Port // unprotected, one for each local address
}

func (a *Agent) open(bearer Bearer, wanted Access) error {
	if wanted.Sockets == nil || len(wanted.PCSCF) == 0 {
		return errors.New("it needs sockets and a P-CSCF")
	}
	wanted.PCSCF = slices.Clone(wanted.PCSCF)
	for i, p := range wanted.PCSCF {
		wanted.PCSCF[i] = netip.AddrPortFrom(p.Addr().Unmap(), cmp.Or(p.Port(), transaction.DefaultPort))
	}
	if own := a.accesses[bearer]; own != nil && !own.equal(wanted) {
		a.release(bearer)
	}
	for _, existing := range a.accesses {
		if existing.equal(wanted) {
			a.accesses[bearer] = existing
			return nil
		}
	}
	opened := &access{Access: wanted, agent: a, ports: map[netip.Addr]*transport.Port{}}
	if err := opened.bindAll(); err != nil {
		opened.close()
		return err
	}
	a.accesses[bearer] = opened
	return nil
}

func (a *Agent) release(bearer Bearer) {
	gone := a.accesses[bearer]
	if gone == nil {
		return
	}
	delete(a.accesses, bearer)
	if r := a.registrations[bearer]; r != nil {
		r.giveUp(0, ErrNoAccess)
	}
	for _, c := range a.callsInOrder() {
		if c.bearer == bearer {
			c.cut(ErrNoAccess)
		}
	}
	if a.accesses[Normal] != gone && a.accesses[Emergency] != gone {
		gone.close()
	}
}

func (x *access) equal(other Access) bool {
	return sameSockets(x.Sockets, other.Sockets) && x.Local == other.Local && slices.Equal(x.PCSCF, other.PCSCF)
}

// sameSockets also takes values on which == would panic, such as a sockets.Host.
func sameSockets(a, b hal.Sockets) bool {
	if reflect.ValueOf(a).Comparable() {
		return a == b
	}
	return reflect.DeepEqual(a, b)
}

// bindAll opens the ports for every P-CSCF that has a route. The others may have
// one by the time of a call.
func (x *access) bindAll() error {
	for _, pcscf := range x.PCSCF {
		if local, err := x.localAddr(pcscf); err == nil {
			if _, err := x.port(local); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *access) localAddr(pcscf netip.AddrPort) (netip.Addr, error) {
	if addr := x.Local.Addr().Unmap(); addr.IsValid() && !addr.IsUnspecified() && addr.Is4() == pcscf.Addr().Is4() {
		return addr, nil
	}
	return x.Sockets.SourceAddr(pcscf.Addr())
}

func (x *access) port(local netip.Addr) (*transport.Port, error) {
	if port := x.ports[local]; port != nil {
		return port, nil
	}
	number := x.Local.Port()
	// On the P-CSCF's own host, as on a bench, the default port is left to the P-CSCF.
	isShared := local.IsLoopback() || slices.ContainsFunc(x.PCSCF, func(p netip.AddrPort) bool { return p.Addr() == local })
	if number == 0 && !isShared {
		number = transaction.DefaultPort // RFC 3261 18.2.1
	}
	port, err := x.listen(netip.AddrPortFrom(local, number), x.receive)
	if err != nil && number != x.Local.Port() {
		port, err = x.listen(netip.AddrPortFrom(local, 0), x.receive)
	}
	if err == nil {
		x.ports[local] = port
	}
	return port, err
}

func (x *access) listen(local netip.AddrPort, receive func(*message.Message, transport.Origin)) (*transport.Port, error) {
	return transport.Listen(x.agent.loop, x.agent.log, x.Sockets, local, receive)
}

// path returns an unprotected, anonymous path to a P-CSCF.
func (x *access) path(pcscf netip.AddrPort) (*path, error) {
	p := &path{agent: x.agent, access: x, pcscf: pcscf}
	local, err := x.localAddr(pcscf)
	if err == nil {
		p.port, err = x.port(local)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrTransport, err)
	}
	return p, nil
}

// inTurn returns the P-CSCFs in the order for an attempt: first those that have not
// failed, and last the one that failed last.
func (x *access) inTurn() []netip.AddrPort {
	failed := x.agent.passedOver
	return slices.SortedStableFunc(slices.Values(x.PCSCF), func(a, b netip.AddrPort) int {
		return slices.Index(failed, a) - slices.Index(failed, b)
	})
}

// passOver has later attempts try a P-CSCF that failed after the others. The agent
// remembers it, since a bearer may be closed between two attempts.
func (a *Agent) passOver(pcscf netip.AddrPort) {
	const remembered = 32
	a.passedOver = append(slices.DeleteFunc(a.passedOver, func(p netip.AddrPort) bool { return p == pcscf }), pcscf)
	a.passedOver = a.passedOver[max(0, len(a.passedOver)-remembered):]
}

func (x *access) close() {
	for p := range x.agent.protections {
		if p.path.access == x {
			p.close()
		}
	}
	for _, port := range x.ports {
		x.agent.transactions.ClosePort(port)
	}
}
