package ims

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/ims/internal/loop"
	"github.com/ecall/ecall/ims/internal/transaction"
)

// Agent is a SIP user agent. Its methods are safe for concurrent use, and those
// that name a call do nothing once that call is over.
type Agent struct {
	config Config
	log    *slog.Logger
	events *loop.Loop // runs OnEvent, so that a slow caller holds up no signalling
	loop   *loop.Loop // owns everything below

	transactions  *transaction.Layer
	instance      string // the URN of +sip.instance
	networkInfo   string // the value of P-Access-Network-Info
	accesses      map[Bearer]*access
	registrations map[Bearer]*registration
	calls         map[CallID]*call
	background    []*call // those of a transfer, which the user does not see
	protections   map[*protection]bool
	passedOver    []netip.AddrPort // P-CSCFs that have failed, the latest last
	bodyIgnored   time.Time        // when a callee last found no SDP in a multipart body
	incomingCalls CallID
}

// New starts an agent, which has no access yet.
func New(config Config) *Agent {
	a := &Agent{
		config:        config,
		log:           cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		instance:      randomInstance(),
		accesses:      map[Bearer]*access{},
		registrations: map[Bearer]*registration{},
		calls:         map[CallID]*call{},
		protections:   map[*protection]bool{},
	}
	report := func(err error) { a.log.Error("a step of the user agent was lost", "cause", err) }
	a.events, a.loop = loop.New(report), loop.New(report)
	a.transactions = transaction.NewLayer(a.loop, a.log, cmp.Or(config.UserAgent, defaultUserAgent()))
	return a
}

// Close stops everything and removes the security associations. It sends
// nothing, not even BYE, and no event is delivered after it returns.
func (a *Agent) Close() {
	a.events.Close()
	a.loop.Do(func() {
		a.release(Normal)
		a.release(Emergency)
	})
	a.loop.Close()
}

// Open binds the unprotected port of a bearer; a port in use is an error. Two
// bearers with equal accesses share the port. Opening a bearer again changes
// nothing if the access is equal, and otherwise releases the old one first.
func (a *Agent) Open(bearer Bearer, access Access) error {
	err := errClosed
	a.loop.Do(func() { err = a.open(bearer, access) })
	if err != nil {
		return fmt.Errorf("open the %s IMS access: %w", bearer, err)
	}
	return nil
}

// Release forgets the access of a bearer that has gone. Its registration and
// calls end with [ErrNoAccess], and nothing is sent.
func (a *Agent) Release(bearer Bearer) {
	a.loop.Post(func() { a.release(bearer) })
}

// SetCell sets the cell that P-Access-Network-Info names from now on.
func (a *Agent) SetCell(cell Cell) {
	a.loop.Post(func() { a.networkInfo = cell.networkInfo() })
}

// SetIMEI sets the equipment identity from 14 to 16 digits. Until then a random
// UUID stands in for it.
func (a *Agent) SetIMEI(imei string) error {
	instance, err := imeiInstance(imei)
	if err == nil {
		a.loop.Post(func() { a.instance = instance })
	}
	return err
}

// Register registers over an open bearer, and is followed by [Registered] or
// [RegistrationFailed]. A valid registration is reused and reported at once,
// except an emergency one whose P-CSCF has failed a call: that moves to the next.
// The normal registration is then kept up, with refreshes and retries, until
// Unregister or Release. The emergency one is refreshed only for a call.
func (a *Agent) Register(bearer Bearer, subscriber Subscriber) {
	a.loop.Post(func() { a.register(bearer, subscriber) })
}

// Unregister gives up a registration, whether made or under way, with no
// further event. The network is told of the normal one; the emergency one is
// left to run out.
func (a *Agent) Unregister(bearer Bearer) {
	a.loop.Post(func() { a.unregister(bearer) })
}

// Place starts a call, which tries the P-CSCFs of its bearer in turn. It is
// followed by [Answered] or [Failed], but sets no limit on ringing. On the way it
// may move the emergency registration, and leave out parts of a refused body.
func (a *Agent) Place(call Call) {
	call.MSD = slices.Clone(call.MSD)
	call.EmergencyNumbers = slices.Clone(call.EmergencyNumbers)
	call.Location = call.Location.usable()
	a.loop.Post(func() { a.place(call) })
}

// Abandon gives up waiting for an answer, with CANCEL as soon as RFC 3261
// allows one. An answer that still comes is reported.
func (a *Agent) Abandon(id CallID) { a.withCall(id, (*call).abandon) }

// Hangup ends a call in any state, and is followed by [Ended]. An answer that
// still comes is cleared.
func (a *Agent) Hangup(id CallID) { a.withCall(id, (*call).hangup) }

// Answer takes an incoming call, and is followed by [Answered] or [Ended].
func (a *Agent) Answer(id CallID) { a.withCall(id, (*call).answer) }

// Reject turns an incoming call away as busy, and is followed by [Ended].
func (a *Agent) Reject(id CallID) { a.withCall(id, (*call).reject) }

// SendMSD replies to [MSDRequested] with an encoded MSD, and is followed by
// [MSDSent].
func (a *Agent) SendMSD(id CallID, msd []byte) {
	msd = slices.Clone(msd)
	a.withSession(id, func(s *session) { s.sendMSD(msd) })
}

// RefuseMSD replies to [MSDRequested] that no MSD can be given.
func (a *Agent) RefuseMSD(id CallID) { a.withSession(id, (*session).refuseMSD) }

// SendLocation replies to [EmergencyDetected] with the location for the UPDATE,
// or nil if there is none. After a second without it the UPDATE goes anyway.
func (a *Agent) SendLocation(id CallID, location *Location) {
	location = location.usable()
	a.withCall(id, func(c *call) { c.locate(location) })
}

func (a *Agent) withCall(id CallID, do func(*call)) {
	a.loop.Post(func() {
		if c := a.calls[id]; c != nil {
			do(c)
		}
	})
}

func (a *Agent) withSession(id CallID, do func(*session)) {
	a.withCall(id, func(c *call) {
		if c.state == connected {
			do(c.session)
		}
	})
}

func (a *Agent) emit(e Event) {
	if a.config.OnEvent != nil {
		a.events.Post(func() { a.config.OnEvent(e) })
	}
}
