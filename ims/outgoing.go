package ims

import (
	"errors"
	"net/netip"
	"slices"
	"time"
)

// This file chooses the P-CSCFs of an outgoing call. An attempt that failed is not
// repeated at the same P-CSCF while there is another.

// moveLimit is how long an INVITE waits for the emergency registration to move. It
// leaves two thirds of the 15 s that an attempt is usually given.
const moveLimit = 5 * time.Second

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
	if r := c.registration(); r != nil && r.passedOver() {
		c.moveRegistration(r)
	} else {
		c.proceed()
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

// registration returns the valid one that the call is to use, or nil.
func (c *call) registration() *registration {
	if r := c.agent.registrations[c.bearer]; r.path() != nil && (c.bearer == Normal || c.Registered) {
		return r
	}
	return nil
}

// moveRegistration holds the INVITE back until there is an emergency registration
// at a P-CSCF that the call has not tried. Without one the call is anonymous.
func (c *call) moveRegistration(r *registration) {
	c.registering = true
	c.timer.Start(c.agent.loop, moveLimit, func() {
		c.agent.unregister(Emergency)
		c.proceed()
	})
	r.startAt(c.untried)
}

// resumeCalls goes on with the calls that wait for a registration's outcome.
func (a *Agent) resumeCalls(bearer Bearer) {
	for _, c := range a.callsInOrder() {
		if c.registering && c.bearer == bearer && c.access() != nil {
			c.proceed()
		}
	}
}

// proceed sends the INVITE over the registration if there is one. Only an emergency
// call may then try the other P-CSCFs.
func (c *call) proceed() {
	c.registering = false
	if r := c.registration(); r != nil {
		p := r.path()
		c.untried = slices.DeleteFunc(c.untried, func(other netip.AddrPort) bool { return other == p.pcscf || c.bearer == Normal })
		r.refreshIfDue()
		c.invite(p)
	} else if err := c.tryNext(); err != nil {
		c.fail(Failed{Call: c.ID, Err: err})
	}
}

// tryNext sends the INVITE, unregistered, to the next P-CSCF that has a route.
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
			c.agent.passOver(p.pcscf)
		}
	})
}

func (c *call) newest() *leg { return c.legs[len(c.legs)-1] }

// progressing reports whether a P-CSCF is known to be working on the call.
func (c *call) progressing() bool {
	return slices.ContainsFunc(c.legs, func(g *leg) bool { return !g.done && g.tx.Heard() })
}

func (c *call) legFailed(g *leg, o outcome) {
	if c.state == calling && c.replaces == nil {
		g.judgeRegistration(o)
		if g.blamesPCSCF(o) {
			c.agent.passOver(g.path.pcscf)
		}
	}
	if c.state == calling && (c.registering || o.unavailable() && c.tryElsewhere()) {
		return
	}
	if failure := g.failure(o); c.state <= abandoned && (failure.MSDAcknowledged || !c.progressing()) {
		c.fail(failure)
	} else {
		c.finishIfDone()
	}
}

// blamesPCSCF reports whether the next attempt should use another P-CSCF. So should
// an emergency call after any refusal that may not be the PSAP's, unless that was of
// an anonymous INVITE where a registered one has yet to be tried.
func (g *leg) blamesPCSCF(o outcome) bool {
	c := g.call
	fromPSAP := g.rang || o.busy() || o.status == 380
	mayRegister := !g.path.registered() && c.registration() != nil
	return o.networkFault() || c.bearer == Emergency && !fromPSAP && !mayRegister
}

// tryElsewhere reports whether the call goes on at another P-CSCF.
func (c *call) tryElsewhere() bool {
	switch r := c.registration(); {
	case !c.newest().done:
	case c.progressing() || len(c.untried) == 0:
		return false
	case r != nil:
		c.moveRegistration(r)
	default:
		return c.tryNext() == nil
	}
	return true
}

func (c *call) fail(failure Failed) {
	c.state = failed
	c.cancelLegs()
	c.emit(failure)
	c.finishIfDone()
}

func (c *call) abandon() {
	switch {
	case c.state != calling:
		return
	case c.registering:
		c.fail(Failed{Call: c.ID, Err: ErrTimeout})
		return
	}
	c.state = abandoned
	c.cancelLegs()
	if g := c.newest(); !g.rang {
		c.agent.passOver(g.path.pcscf)
	}
	if g := c.legs[0]; !g.done && !g.tx.Heard() {
		g.judgeRegistration(outcome{err: ErrTimeout})
	}
}
