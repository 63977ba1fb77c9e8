package ims

import "errors"

// Agent is a SIP user agent.
type Agent struct{}

// New starts an agent, which has no access yet.
func New(config Config) *Agent { return &Agent{} }

// Close stops everything and removes the security associations. It sends
// nothing, not even BYE, and no event is delivered after it returns.
func (a *Agent) Close() {}

// Open binds the unprotected port of a bearer; a port in use is an error. Two
// bearers with equal accesses share the port. Opening a bearer again changes
// nothing if the access is equal, and otherwise releases the old one first.
func (a *Agent) Open(bearer Bearer, access Access) error { return errors.ErrUnsupported }

// Release forgets the access of a bearer that has gone. Its registration and
// calls end with [ErrNoAccess], and nothing is sent.
func (a *Agent) Release(bearer Bearer) {}

// SetCell sets the cell that P-Access-Network-Info names from now on.
func (a *Agent) SetCell(cell Cell) {}

// SetIMEI sets the equipment identity from 14 to 16 digits. Until then a random
// UUID stands in for it.
func (a *Agent) SetIMEI(imei string) error { return errors.ErrUnsupported }

// Register registers over an open bearer, and is followed by [Registered] or
// [RegistrationFailed]. A valid registration is reused and reported at once.
// The normal registration is then kept up, with refreshes and retries, until
// Unregister or Release. The emergency one is refreshed only for a call.
func (a *Agent) Register(bearer Bearer, subscriber Subscriber) {}

// Unregister gives up a registration, whether made or under way, with no
// further event. The network is told of the normal one; the emergency one is
// left to run out.
func (a *Agent) Unregister(bearer Bearer) {}

// Place starts a call, which tries the P-CSCFs of its bearer in turn. It is
// followed by [Answered] or [Failed], but sets no limit on ringing.
func (a *Agent) Place(call Call) {}

// Abandon gives up waiting for an answer, with CANCEL as soon as RFC 3261
// allows one. An answer that still comes is reported.
func (a *Agent) Abandon(id CallID) {}

// Hangup ends a call in any state, and is followed by [Ended]. An answer that
// still comes is cleared.
func (a *Agent) Hangup(id CallID) {}

// Answer takes an incoming call, and is followed by [Answered] or [Ended].
func (a *Agent) Answer(id CallID) {}

// Reject turns an incoming call away as busy, and is followed by [Ended].
func (a *Agent) Reject(id CallID) {}

// SendMSD replies to [MSDRequested] with an encoded MSD, and is followed by
// [MSDSent].
func (a *Agent) SendMSD(id CallID, msd []byte) {}

// RefuseMSD replies to [MSDRequested] that no MSD can be given.
func (a *Agent) RefuseMSD(id CallID) {}

// SendLocation replies to [EmergencyDetected] with the location for the UPDATE,
// or nil if there is none. After a second without it the UPDATE goes anyway.
func (a *Agent) SendLocation(id CallID, location *Location) {}
