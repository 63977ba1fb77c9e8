package ims

import (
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

	untried     []netip.AddrPort
	registering bool // the INVITE waits for the emergency registration to move
	legs        []*leg
	incoming    *incoming
	session     *session
	revealed    *session // in which an ordinary call turned out to be an emergency call

	earlySession  *session // whose early media the user has
	earlyArrivals arrivals

	withPSAP bool      // the far end has shown itself to be one, though this is no emergency call
	transfer *transfer // that the far end has asked for
	replaces *transfer // if this call is made for one
}

func (c *call) access() *access { return c.agent.accesses[c.bearer] }

// emit reports an event, unless the call is in the background.
func (c *call) emit(e Event) {
	switch {
	case c.agent.calls[c.ID] == c:
		c.agent.emit(e)
	case c.replaces != nil:
		c.replaces.follow(e)
	}
}

// finishIfDone finishes a call that was waiting only for its legs.
func (c *call) finishIfDone() {
	switch {
	case c.state == failed && !slices.ContainsFunc(c.legs, func(g *leg) bool { return !g.done }):
		c.forget()
	case c.state == ending && c.session == nil && !c.progressing():
		c.end(Ended{})
	}
}

func (c *call) cancelLegs() {
	c.registering = false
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
	c.emit(Answered{Call: c.ID, MSDAcknowledged: acknowledged, Media: s.speech.forUser(), MediaErr: s.speech.err})
	s.confirm()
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
		c.finishIfDone()
	case connected:
		c.windDown()
		c.session.bye(func() { c.end(Ended{}) })
	}
}

// windDown stops the speech at once. Ended waits for the network, so that the
// bearer is not released under a BYE or a CANCEL.
func (c *call) windDown() {
	c.state = ending
	c.transfer.stop()
	c.closeSessions()
	c.timer.Start(c.agent.loop, patience, func() { c.end(Ended{}) })
}

// drop ends a call that cannot go on, and tells the far end in case it listens.
func (c *call) drop(cause error) {
	if !c.awaitTransfer() {
		c.session.bye(func() {})
		c.end(Ended{Err: cause})
	}
}

// cut ends a call whose bearer has gone, without sending anything.
func (c *call) cut(cause error) {
	for _, g := range c.legs {
		g.tx.Drop()
	}
	switch c.state {
	case calling, abandoned:
		c.emit(Failed{Call: c.ID, Err: cause})
	case ringing, connected:
		c.end(Ended{Err: cause})
	case ending:
		c.end(Ended{})
	}
	c.forget()
}

func (c *call) end(e Ended) {
	if c.state != over {
		visible := c.agent.calls[c.ID] == c
		c.forget()
		if e.Call = c.ID; visible {
			c.agent.emit(e)
		}
	}
}

func (c *call) forget() {
	c.state = over
	c.timer.Stop()
	c.earlyArrivals.timer.Stop()
	c.closeSessions()
	c.transfer.stop()
	if c.agent.calls[c.ID] == c {
		delete(c.agent.calls, c.ID)
	}
	c.agent.leaveBackground(c)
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
	calls := slices.Clone(a.background)
	for _, id := range slices.Sorted(maps.Keys(a.calls)) {
		calls = append(calls, a.calls[id])
	}
	return calls
}
