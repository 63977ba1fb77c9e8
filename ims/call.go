package ims

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// patience is how long a P-CSCF may stay wholly silent before the next is tried
// too, and how long the end of a call waits for the network to confirm it.
const patience = 2 * transaction.T1

type callState uint8

const (
	calling   callState = iota // outgoing, and waiting for an answer
	abandoned                  // the same, but the caller has given up
	failed                     // reported as such, but a silent P-CSCF may yet answer
	ringing                    // incoming, and not yet connected
	connected
	ending // hung up, and waiting for the network to confirm it
	over
)

// call is one attempt, as the agent's user sees it. An outgoing call has a leg
// for each P-CSCF that it tries, and a leg has a session for each fork. The
// first session to be answered becomes the call's.
type call struct {
	Call
	agent  *Agent
	bearer Bearer
	state  callState
	timer  loop.Timer // bounds whatever the state waits for

	untried  []netip.AddrPort
	legs     []*leg
	incoming *incoming
	session  *session
	revealed *session // in which an ordinary call turned out to be an emergency call

	earlySession  *session // whose early media the user has
	earlyArrivals arrivals
}

func (a *Agent) place(wanted Call) {
	c := &call{Call: wanted, agent: a}
	if isSOS(c.Target) {
		c.bearer = Emergency
	}
	if err := c.check(); err != nil {
		a.emit(Failed{Call: c.ID, Err: err})
		return
	}
	a.calls[c.ID] = c
	c.untried = c.access().inTurn()
	if r := a.registrations[c.bearer]; r.path() != nil && (c.bearer == Normal || c.Registered) {
		c.placeRegistered(r)
	} else if err := c.tryNext(); err != nil {
		a.emit(Failed{Call: c.ID, Err: err})
		c.forget()
	}
}

func (c *call) check() error {
	switch {
	case c.ID >= FirstIncoming || c.agent.calls[c.ID] != nil:
		return errors.New("the call ID is not free")
	case c.access() == nil:
		return ErrNoAccess
	}
	return checkTarget(c.Target)
}

func (c *call) access() *access { return c.agent.accesses[c.bearer] }

// placeRegistered leaves the other P-CSCFs to an emergency call only, which can
// go through them anonymously.
func (c *call) placeRegistered(r *registration) {
	p := r.path()
	c.untried = slices.DeleteFunc(c.untried, func(other netip.AddrPort) bool { return other == p.pcscf || c.bearer == Normal })
	r.refreshIfDue()
	c.invite(p)
}

// tryNext sends the INVITE to the next P-CSCF that has a route.
func (c *call) tryNext() error {
	err := ErrTransport
	for len(c.untried) > 0 {
		var p *path
		p, err = c.access().path(c.untried[0])
		c.untried = c.untried[1:]
		if err == nil {
			c.invite(p)
			break
		}
	}
	return err
}

func (c *call) invite(p *path) {
	g := newLeg(c, p)
	c.legs = append(c.legs, g)
	g.invite()
	c.timer.Start(c.agent.loop, patience, func() {
		if !g.tx.Heard() && !c.progressing() && c.tryNext() == nil {
			p.access.passOver(p.pcscf)
		}
	})
}

func (c *call) newest() *leg { return c.legs[len(c.legs)-1] }

// progressing reports whether a P-CSCF is known to be working on the call.
func (c *call) progressing() bool {
	return slices.ContainsFunc(c.legs, func(g *leg) bool { return !g.done && g.tx.Heard() })
}

func (c *call) legFailed(g *leg, o outcome) {
	if c.state == calling {
		g.judgeRegistration(o)
		if o.networkFault() {
			g.path.access.passOver(g.path.pcscf)
		}
	}
	if c.state == calling && o.unavailable() && (!c.newest().done || !c.progressing() && c.tryNext() == nil) {
		return
	}
	if failure := g.failure(o); c.state <= abandoned && (failure.MSDAcknowledged || !c.progressing()) {
		c.state = failed
		c.cancelLegs()
		c.agent.emit(failure)
	}
	c.settle()
}

// settle finishes a call that was waiting only for its legs.
func (c *call) settle() {
	switch {
	case c.state == failed && !slices.ContainsFunc(c.legs, func(g *leg) bool { return !g.done }):
		c.forget()
	case c.state == ending && c.session == nil && !c.progressing():
		c.end(Ended{})
	}
}

func (c *call) cancelLegs() {
	c.timer.Stop()
	c.earlyArrivals.timer.Stop()
	for _, g := range c.legs {
		g.tx.Cancel()
	}
}

// connect makes a session the call's, and gives up all others.
func (c *call) connect(s *session, acknowledged bool) {
	c.state, c.session = connected, s
	c.cancelLegs()
	for _, g := range c.legs {
		g.closeAllBut(s)
	}
	c.agent.emit(Answered{Call: c.ID, MSDAcknowledged: acknowledged, Media: s.speech.forUser(), MediaErr: s.speech.err})
	s.confirm()
}

func (c *call) abandon() {
	if c.state != calling {
		return
	}
	c.state = abandoned
	c.cancelLegs()
	if g := c.newest(); !g.rang {
		g.path.access.passOver(g.path.pcscf)
	}
	if g := c.legs[0]; !g.done && !g.tx.Heard() {
		g.judgeRegistration(outcome{err: ErrTimeout})
	}
}

func (c *call) hangup() {
	switch c.state {
	case ringing:
		c.reject()
	case failed:
		c.forget()
	case calling, abandoned:
		c.cancelLegs()
		c.windDown()
		c.settle()
	case connected:
		c.windDown()
		c.session.bye(func() { c.end(Ended{}) })
	}
}

// windDown stops the speech at once. Ended waits for the network, so that the
// bearer is not released under a BYE or a CANCEL.
func (c *call) windDown() {
	c.state = ending
	c.closeSessions()
	c.timer.Start(c.agent.loop, patience, func() { c.end(Ended{}) })
}

// drop ends a call that cannot go on, and tells the far end in case it listens.
func (c *call) drop(cause error) {
	c.session.bye(func() {})
	c.end(Ended{Err: cause})
}

// cut ends a call whose bearer has gone, without sending anything.
func (c *call) cut(cause error) {
	for _, g := range c.legs {
		g.tx.Drop()
	}
	switch c.state {
	case calling, abandoned:
		c.agent.emit(Failed{Call: c.ID, Err: cause})
	case ringing, connected:
		c.end(Ended{Err: cause})
	case ending:
		c.end(Ended{})
	}
	c.forget()
}

func (c *call) end(e Ended) {
	if c.state != over {
		c.forget()
		e.Call = c.ID
		c.agent.emit(e)
	}
}

func (c *call) forget() {
	c.state = over
	c.timer.Stop()
	c.earlyArrivals.timer.Stop()
	c.closeSessions()
	delete(c.agent.calls, c.ID)
	c.agent.sweepProtections()
}

func (c *call) closeSessions() {
	for _, g := range c.legs {
		g.closeAllBut(nil)
	}
	if c.incoming != nil {
		c.incoming.close()
	}
}

// find returns the session that a request belongs to, or nil.
func (c *call) find(s *transaction.Server) *session {
	if c.session != nil {
		if c.session.owns(s) {
			return c.session
		}
		return nil
	}
	for _, g := range c.legs {
		if !g.done && g.addressed(s) {
			return g.find(s.Request)
		}
	}
	return nil
}

func (c *call) uses(p *path) bool {
	if c.session != nil {
		return c.session.path == p
	}
	return slices.ContainsFunc(c.legs, func(g *leg) bool { return g.path == p && !g.done })
}

func (a *Agent) inUse(p *path) bool {
	return slices.ContainsFunc(a.callsInOrder(), func(c *call) bool { return c.uses(p) })
}

// callsInOrder keeps the order of events from depending on that of a map.
func (a *Agent) callsInOrder() []*call {
	var calls []*call
	for _, id := range slices.Sorted(maps.Keys(a.calls)) {
		calls = append(calls, a.calls[id])
	}
	return calls
}
