package ims

import (
	"errors"
	"time"

	"github.com/ecall/ecall/ims/internal/transaction"
)

// Causes that the errors in events match with [errors.Is].
var (
	ErrNoAccess       = errors.New("the bearer is not open")
	ErrTransport      = transaction.ErrTransport
	ErrTimeout        = transaction.ErrTimeout
	ErrRejected       = errors.New("rejected")
	ErrExpired        = errors.New("expired")
	ErrAuthentication = errors.New("authentication failed")
	ErrTransfer       = errors.New("the transfer failed") // after the far end had left
)

// Event is one of the types in this file, as a value.
type Event interface{ event() }

// Progress reports a provisional response other than 100 Trying. While early media
// arrives it is repeated every second, with the Status of the latest response.
type Progress struct {
	Call   CallID
	Status int
	// Queued is set by a 182 or by early media: the far end is keeping the call
	// waiting on purpose, so a limit on ringing should start again.
	Queued bool
}

// EarlyMedia reports that an unanswered call has a speech path. Connect the
// occupants to it at once, since a gateway may wait for our RTP, and play a
// calling tone unless Arriving is set. It comes again when Arriving changes or
// another fork takes over, and only for a Media that is a [Monitor]. A connected
// call has it from the target of a transfer, once the PSAP has left.
type EarlyMedia struct {
	Call     CallID
	Media    Media
	Arriving bool
}

// Answered reports that a call is connected. A late answer brings it even after
// Abandon, or after Failed if an earlier P-CSCF had stayed silent; the caller
// then keeps the call or hangs up.
type Answered struct {
	Call CallID
	// MSDAcknowledged is set if the answer held an ack of this INVITE's MSD
	// with received="true".
	MSDAcknowledged bool
	// Media came from Config.NewMedia, or is nil if that failed. The agent
	// closes it when the call ends, which may be before this event is read.
	Media Media
	// MediaErr says why there is no speech. The call stays up; if the SDP answer
	// was at fault, a re-INVITE is tried and MediaChanged follows.
	MediaErr error
}

// MediaChanged reports a new SDP exchange in a connected call. Err is set if it
// left the call without speech.
type MediaChanged struct {
	Call CallID
	Err  error
}

// MediaFlow reports a change in what a connected call receives, if its Media is a
// [Counter] or nil. The agent never ends a call for it.
type MediaFlow struct {
	Call  CallID
	State MediaState
}

// MediaState says whether the far end's media arrives.
type MediaState string

// The states of a connected call's media.
const (
	// MediaFlowing is speech, or the SID frames of a speaker who has fallen silent.
	MediaFlowing MediaState = "flowing"
	// MediaPaused is 1.5 s without that, counted from the answer or the end of a hold at the earliest.
	MediaPaused MediaState = "paused"
	// MediaStalled is 10 s without, unless there has been speech and RTCP still comes.
	// On hold it is 30 s without any packet, and 15 s more without an answer to OPTIONS.
	MediaStalled MediaState = "stalled"
	// MediaHeld is a call that the far end has put on hold, with or without sound.
	MediaHeld MediaState = "held"
)

// Transferring reports that the PSAP has left a call that it is passing on, before the
// target has answered. Play a calling tone until Transferred or Ended.
type Transferring struct{ Call CallID }

// Transferred reports that the PSAP has passed a connected call on by REFER, and that
// the target has answered. The call keeps its ID; connect the occupants to the new
// Media. The fields are as in [Answered].
type Transferred Answered

// Failed reports that an outgoing call, abandoned or not, was not answered.
type Failed struct {
	Call CallID
	// Status is the final response, or 0 if there was none.
	Status int
	// Err is never nil. It matches ErrRejected if there is a Status.
	Err error
	// MSDAcknowledged is set if a 486, 600 or 603 held a positive ack.
	MSDAcknowledged bool
	// Alternative is set if Status is 380.
	Alternative *AlternativeService
}

// AlternativeService is the content of a 380 response (TS 24.229 5.1.3.1, 7.6).
type AlternativeService struct {
	// Trusted is set if P-Asserted-Identity equals the last Path entry of the
	// registration that the call used.
	Trusted bool
	// Type is "emergency" or "restoration", or empty without a valid XML body.
	Type string
	// Action is "emergency-registration", "initial-registration",
	// "anonymous-emergencycall" or empty.
	Action string
	// URN is the "sos" service URN in Contact, in lower case, or empty.
	URN string
}

// Ended reports the end of a call that was answered, hung up or incoming.
type Ended struct {
	Call CallID
	// Remote is set if the far end cleared the call or gave up ringing.
	Remote bool
	// Err is set if the call dropped: neither end meant to clear it.
	Err error
}

// Incoming reports a call that waits for Answer or Reject, whatever other calls
// there are.
type Incoming struct {
	Call CallID
	// PSAPCallback is set by "Priority: psap-callback" (RFC 7090), which a
	// call-back need not carry.
	PSAPCallback bool
}

// EmergencyDetected reports that the network treats an ordinary call as an
// emergency call (TS 24.229 5.1.6.10). Reply with SendLocation.
type EmergencyDetected struct{ Call CallID }

// MSDRequested reports that the PSAP asks for a fresh MSD. Reply with SendMSD
// or RefuseMSD.
type MSDRequested struct{ Call CallID }

// MSDSent reports the outcome of SendMSD. Err is nil if it was delivered.
type MSDSent struct {
	Call CallID
	Err  error
}

// MSDAck reports an ack that came by INFO for an MSD of this call.
type MSDAck struct {
	Call     CallID
	Received bool
}

// Registered reports that the registration asked for is valid. Refreshes are
// not reported.
type Registered struct{ Bearer Bearer }

// RegistrationFailed reports that a registration was not made, or was lost.
type RegistrationFailed struct {
	Bearer Bearer
	// Status is the final response, or 0 if there was none.
	Status int
	Err    error
	// Retry is the time until the agent tries again by itself, or 0 if it will
	// not. It never does for the emergency registration.
	Retry time.Duration
}

func (Progress) event()           {}
func (EarlyMedia) event()         {}
func (MediaFlow) event()          {}
func (Transferring) event()       {}
func (Transferred) event()        {}
func (Answered) event()           {}
func (MediaChanged) event()       {}
func (Failed) event()             {}
func (Ended) event()              {}
func (Incoming) event()           {}
func (EmergencyDetected) event()  {}
func (MSDRequested) event()       {}
func (MSDSent) event()            {}
func (MSDAck) event()             {}
func (Registered) event()         {}
func (RegistrationFailed) event() {}
