package ims

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// The back-off of the normal registration (RFC 5626 4.5, IR.92 table C.3.1).
const (
	retryBase    = 30 * time.Second
	retryCeiling = 1800 * time.Second
)

// maxUnheard is how many INVITEs in a row may meet silence before we conclude
// that the P-CSCF has forgotten the registration and its associations.
const maxUnheard = 2

// registration keeps a bearer registered: it chooses the P-CSCF and decides
// when to refresh and when to try again. Its binding sends the REGISTER requests.
type registration struct {
	agent      *Agent
	bearer     Bearer
	access     *access
	subscriber Subscriber

	binding      *binding // nil while waiting to try again
	subscription *subscription
	untried      []netip.AddrPort
	valid        bool
	refreshDue   bool
	failures     int
	unheard      int
	timer        loop.Timer // until the next P-CSCF, the refresh or the retry
	expiry       loop.Timer
}

func (a *Agent) register(bearer Bearer, subscriber Subscriber) {
	r := a.registrations[bearer]
	switch {
	case r == nil:
	case r.binding == nil || !r.subscriber.sameCard(subscriber) || r.addressChanged() || r.passedOver():
		r.forget()
	case r.valid:
		r.subscriber.AKA = subscriber.AKA
		r.refreshIfDue()
		a.emit(Registered{Bearer: bearer})
		return
	default:
		return // it is under way
	}
	r = &registration{agent: a, bearer: bearer, access: a.accesses[bearer], subscriber: subscriber}
	a.registrations[bearer] = r
	switch _, err := subscriber.identity(); {
	case err != nil:
		r.giveUp(0, err)
	case subscriber.AKA == nil:
		r.giveUp(0, errors.New("the subscriber needs an Authenticator"))
	case r.access == nil:
		r.giveUp(0, ErrNoAccess)
	default:
		r.start()
	}
}

func (a *Agent) unregister(bearer Bearer) {
	r := a.registrations[bearer]
	if r == nil {
		return
	}
	if b := r.binding; r.valid && bearer == Normal {
		r.binding = nil
		b.deregister()
	} else if b != nil && !r.valid && !b.heard {
		a.passOver(b.pcscf)
	}
	r.forget()
}

// path returns the registered path, or nil. So does a nil registration.
func (r *registration) path() *path {
	if r == nil || !r.valid {
		return nil
	}
	return r.binding.path
}

// addressChanged is the test of TS 24.229 5.1.6.2A.
func (r *registration) addressChanged() bool {
	local, err := r.access.localAddr(r.binding.pcscf)
	return err != nil || local != r.binding.port.Addr().Addr()
}

// passedOver reports whether an emergency registration is at a P-CSCF that the next
// call should avoid.
func (r *registration) passedOver() bool {
	return r.bearer == Emergency && r.valid && r.binding.pcscf != r.access.inTurn()[0]
}

// identity returns whom to register (TS 24.229 5.1.1.1A, 5.1.6.2).
func (r *registration) identity() Identity {
	identity, _ := r.subscriber.identity()
	normal := r.agent.registrations[Normal]
	if r.bearer == Emergency && !r.subscriber.hasISIM() && normal.path() != nil && normal.subscriber.sameCard(r.subscriber) {
		identity.Public = normal.binding.defaultIdentity
	}
	return identity
}

func (r *registration) start() { r.startAt(r.access.inTurn()) }

// startAt registers anew, at the first of some P-CSCFs that responds.
func (r *registration) startAt(pcscfs []netip.AddrPort) {
	r.untried = slices.Clone(pcscfs)
	r.tryNext()
}

func (r *registration) tryNext() {
	r.unbind()
	pcscf := r.untried[0]
	r.untried = r.untried[1:]
	p, err := r.access.path(pcscf)
	if err != nil {
		r.agent.passOver(pcscf)
		r.failed(outcome{err: err})
		return
	}
	b := newBinding(r, p)
	r.binding = b
	r.timer.Start(r.agent.loop, patience, func() {
		if !b.heard && !b.tx.Heard() && len(r.untried) > 0 {
			r.agent.passOver(pcscf)
			r.tryNext()
		}
	})
	b.register()
}

// granted is called for each 200 to a REGISTER.
func (r *registration) granted(lifetime time.Duration) {
	r.schedule(lifetime)
	if !r.valid {
		r.valid, r.failures, r.untried = true, 0, nil
		r.agent.emit(Registered{Bearer: r.bearer})
		r.agent.resumeCalls(r.bearer)
	}
	if r.bearer == Normal && r.subscription == nil {
		r.subscription = subscribe(r)
	}
}

// schedule refreshes the normal registration as TS 24.229 5.1.1.4.1 asks, and
// the emergency one after half its time, but only for a call (5.1.6.4).
func (r *registration) schedule(lifetime time.Duration) {
	due := lifetime / 2
	if r.bearer == Normal {
		due = refreshAfter(lifetime)
	}
	r.refreshDue = false
	r.timer.Start(r.agent.loop, due, func() {
		r.refreshDue = true
		if r.bearer == Normal || r.agent.inUse(r.path()) {
			r.refreshIfDue()
		}
	})
	r.expiry.Start(r.agent.loop, lifetime, func() { r.failed(outcome{err: fmt.Errorf("the registration %w", ErrExpired)}) })
}

// refreshAfter leaves a round trip to spare: test 8.2 times the refresh at the network.
func refreshAfter(lifetime time.Duration) time.Duration {
	due := max(lifetime/2, lifetime-600*time.Second)
	return due - min(transaction.T1, due/10)
}

func (r *registration) refreshIfDue() {
	if r.refreshDue {
		r.refreshDue = false
		r.binding.register()
	}
}

// judge gives up a registration that an INVITE has shown to be of no use, so
// that the next attempt does not fail in the same way.
func (r *registration) judge(o outcome) {
	if o.status != 0 {
		r.unheard = 0
	} else {
		r.unheard++
	}
	restore := false
	if o.status == 504 && r.path().assertsPCSCF(o.response) { // TS 24.229 5.1.2A.1.6
		_, action := body.AlternativeService(o.response)
		restore = action == "initial-registration"
	}
	if restore || r.unheard >= maxUnheard || o.status == 403 && r.bearer == Emergency {
		r.failed(o)
	}
}

func (r *registration) failed(o outcome) {
	if r.binding != nil && o.networkFault() {
		r.agent.passOver(r.binding.pcscf)
	}
	switch {
	case len(r.untried) > 0 && (o.unavailable() || o.networkFault() && r.bearer == Emergency):
		r.tryNext()
	case r.bearer == Emergency:
		r.giveUp(o.status, o.err)
	default:
		wait := r.backOff(o)
		r.unbind()
		r.timer.Start(r.agent.loop, wait, r.start)
		r.agent.emit(RegistrationFailed{Bearer: r.bearer, Status: o.status, Err: o.err, Retry: wait})
	}
}

// backOff is short for a registration that was valid until now.
func (r *registration) backOff(o outcome) time.Duration {
	wait := transaction.T1
	if !r.valid {
		r.failures++
		limit := min(retryBase<<min(r.failures, 8), retryCeiling)
		wait = between(limit/2, limit)
	}
	if o.response != nil {
		asked, _ := o.response.Number("Retry-After")
		wait = max(wait, seconds(asked))
	}
	return wait
}

func (r *registration) giveUp(status int, err error) {
	r.forget()
	r.agent.emit(RegistrationFailed{Bearer: r.bearer, Status: status, Err: err})
	r.agent.resumeCalls(r.bearer)
}

func (r *registration) forget() {
	r.unbind()
	delete(r.agent.registrations, r.bearer)
}

func (r *registration) unbind() {
	r.valid, r.refreshDue, r.unheard = false, false, 0
	r.timer.Stop()
	r.expiry.Stop()
	if r.subscription != nil {
		r.subscription.end()
	}
	if b := r.binding; b != nil {
		r.binding = nil
		b.close()
	}
}
