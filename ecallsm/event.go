package ecallsm

import "time"

// Event is something that has happened. Pass events by value.
type Event interface{ event() }

// callEvent is an event that belongs to one attempt or call.
type callEvent interface {
	Event
	id() ID
}

// Trigger asks for a Manual, Automatic, Test or Reconfiguration call.
// It is accepted unless Step returns a [Refusal], as are Cancel, Dial and HangUp.
type Trigger struct{ Kind Kind }

// Cancel withdraws a call that has not connected. An automatic eCall cannot be
// withdrawn.
type Cancel struct{}

// Dial asks for a voice call. The caller keeps the number.
type Dial struct {
	Emergency   bool     // it is an emergency number
	Category    Category // its service category, if it has one
	FromNetwork bool     // Category is from the network's list, not the SIM's
}

// HangUp is Cancel, and also ends a connected call that is not an eCall or the
// call-back of one.
type HangUp struct{}

// Tick says that time has passed. Send it at [Machine.Deadline].
type Tick struct{}

// Resume hands back the last saved Record after a restart. Send it before any
// trigger, and after the first [Coverage] if that is at hand.
type Resume struct {
	Record       Record
	Elapsed      time.Duration // since the record was saved
	ElapsedKnown bool          // false if there is no clock to trust
}

// Aged says that the resumed incident is older, by By, than it was taken to be:
// [Resume] charged Elapsed, or one Checkpoint if that was not known. It shortens
// the timers that still date from the record, and withdraws an attempt whose
// time is then over. It acts once, and not after another trigger, unless that
// has been cancelled.
type Aged struct{ By time.Duration }

// Incoming says that a call is ringing. The same Step returns either [Answer]
// or [Reject].
type Incoming struct {
	Domain Domain
	// PSAP says that the caller is marked "Priority: psap-callback" (RFC 7090).
	PSAP bool
	// Established says that the call is up already: it has outlived a restart.
	Established bool
}

// BearerResult is the outcome of [OpenBearer].
type BearerResult struct {
	ID ID
	OK bool
}

// RegistrationResult is the outcome of [Register].
type RegistrationResult struct {
	ID ID
	OK bool
}

// Alerting is an 18x response, or ringing on CS. 100 Trying is not an event.
type Alerting struct{ ID ID }

// Queued is a 182 response, or early media that is arriving. It is [Alerting], and
// also starts the time for ringing again.
type Queued struct{ ID ID }

// Proceeding says that the modem has taken a dial and may say no more before the
// answer. The attempt gets the time of one that rings.
type Proceeding struct{ ID ID }

// Answered says that an [Invite], [DialCS] or [Answer] has connected, even one
// that was abandoned.
type Answered struct {
	ID       ID
	MSDAcked bool // the 200 had an ack with received="true" and our MSD's ref
	// AwaitsSound says that [Sound] will tell when the far end can be heard.
	// Without it, the answer is taken to bring voice.
	AwaitsSound bool
}

// Sound says how the far end's media stands in a connected call.
type Sound struct {
	ID    ID
	State SoundState
}

// SoundState is a state of the media that a call receives.
type SoundState uint8

// The states of sound.
const (
	SoundFlowing SoundState = iota + 1
	SoundPaused             // none just now, as on hold
	SoundLost               // none for so long that the call is of no use
)

// MSDAck is the PSAP's acknowledgement, in an INFO, of the MSD that this call last
// carried by SIP.
type MSDAck struct{ ID ID }

// CallEnded says that an attempt has failed or that a call is over.
type CallEnded struct {
	ID ID
	// Cause is Cleared for normal clearing by the far end (a BYE; cause 16 or
	// 31 on CS). It is Lost if the unit's own modem ended the call. Anything
	// else is abnormal and is only repeated in reports; empty means Failed.
	Cause    Reason
	MSDAcked bool // a 486, 600 or 603 had a positive ack
}

// Redirected is a 380 that has passed the checks of TS 24.229 5.1.3.1. Any
// other 380 is a CallEnded.
type Redirected struct {
	ID       ID
	Contact  string // the URI in Contact, without brackets; empty if there is none
	Register bool   // the action is emergency-registration
	// NoOrdinaryCall rules out an ordinary CS call to the dialled number: it is
	// not known, or the network has since listed it as an emergency number.
	NoOrdinaryCall bool
}

// EmergencyDetected says that the network is treating an ordinary call as an
// emergency call (TS 24.229 5.1.6.10).
type EmergencyDetected struct{ ID ID }

// MSDRequested is the PSAP's request for an MSD: an INFO, or SEND MSD (START)
// heard in-band. [SendMSD] or [RefuseMSD] follows, unless the request is an
// in-band one for the MSD that is already on its way.
type MSDRequested struct {
	ID  ID
	Via Via
}

// LinkAck is the in-band link-layer acknowledgement, LL-ACK.
type LinkAck struct{ ID ID }

// AppAck is the in-band application-layer acknowledgement, AL-ACK.
type AppAck struct {
	ID    ID
	Value uint8 // the four bits of the HLACK
}

func (Trigger) event()            {}
func (Cancel) event()             {}
func (Dial) event()               {}
func (HangUp) event()             {}
func (Tick) event()               {}
func (Resume) event()             {}
func (Aged) event()               {}
func (Coverage) event()           {}
func (Incoming) event()           {}
func (BearerResult) event()       {}
func (RegistrationResult) event() {}
func (Alerting) event()           {}
func (Answered) event()           {}
func (CallEnded) event()          {}
func (Redirected) event()         {}
func (EmergencyDetected) event()  {}
func (MSDRequested) event()       {}
func (Queued) event()             {}
func (Proceeding) event()         {}
func (Sound) event()              {}
func (MSDAck) event()             {}
func (LinkAck) event()            {}
func (AppAck) event()             {}

func (e BearerResult) id() ID       { return e.ID }
func (e RegistrationResult) id() ID { return e.ID }
func (e Alerting) id() ID           { return e.ID }
func (e Answered) id() ID           { return e.ID }
func (e CallEnded) id() ID          { return e.ID }
func (e Redirected) id() ID         { return e.ID }
func (e EmergencyDetected) id() ID  { return e.ID }
func (e MSDRequested) id() ID       { return e.ID }
func (e Queued) id() ID             { return e.ID }
func (e Proceeding) id() ID         { return e.ID }
func (e Sound) id() ID              { return e.ID }
func (e MSDAck) id() ID             { return e.ID }
func (e LinkAck) id() ID            { return e.ID }
func (e AppAck) id() ID             { return e.ID }
