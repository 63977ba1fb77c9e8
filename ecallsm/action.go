package ecallsm

// Action is something for the caller to do. [Report] and [Refusal] are actions
// too.
type Action interface{ action() }

// OpenBearer asks for the emergency bearer and its P-CSCFs. Reply with
// [BearerResult], at once if the bearer is up or none is needed.
type OpenBearer struct{ ID ID }

// CloseBearer drops the emergency bearer, or the request for it, and the
// emergency registration with it.
type CloseBearer struct{}

// Register asks for an emergency registration. Reply with
// [RegistrationResult], at once if one is still valid.
type Register struct{ ID ID }

// Invite places a call over IMS. Reply with [Alerting], [Answered],
// [Redirected] and [CallEnded] as they happen.
type Invite struct {
	ID   ID
	Kind Kind
	// URN is the emergency service to call. If it is empty, call the dialled,
	// test or reconfiguration number over the normal registration.
	URN       string
	Anonymous bool // use no registration, and give up one that is under way
	WithMSD   bool // include the MSD last built
}

// DialCS places a circuit-switched call. Reply as for [Invite].
type DialCS struct {
	ID   ID
	Kind Kind
	// Emergency asks for an emergency set-up with Category. Otherwise call the
	// dialled, test or reconfiguration number.
	Emergency bool
	Category  Category
}

// Abandon withdraws an attempt at whatever step it has reached, and leaves the
// bearer alone. If its INVITE is answered all the same, keep the call and
// report [Answered]: the machine either adopts or releases it.
type Abandon struct{ ID ID }

// Release hangs up a connected call. No reply is needed.
type Release struct{ ID ID }

// Answer accepts the call just reported by [Incoming], and names it. Reply
// with [Answered] or [CallEnded].
type Answer struct{ ID ID }

// Reject turns away the call just reported by [Incoming].
type Reject struct{ Domain Domain }

// SendLocation asks for the UPDATE of an undetected emergency call
// (TS 24.229 5.1.6.10).
type SendLocation struct{ ID ID }

// BuildMSD asks for a fresh MSD with the incident's timestamp. It comes just
// before each [Invite], [StartPush] or [SendMSD] that needs one.
type BuildMSD struct {
	Kind      Kind // Manual, Automatic or Test
	MessageID uint8
}

// SendMSD sends the MSD last built, in an INFO or in-band.
type SendMSD struct {
	ID  ID
	Via Via
}

// RefuseMSD turns down a request for an MSD on a call that has none.
type RefuseMSD struct {
	ID  ID
	Via Via
}

// StartPush starts the in-band INITIATION signal. The MSD last built is the one
// to send if the PSAP asks.
type StartPush struct{ ID ID }

// StopInband silences the in-band transmitter. The receiver listens for as long
// as the call lasts.
type StopInband struct {
	ID ID
	// Abort also ends an MSD that is on its way. Without it only the INITIATION
	// signal ends.
	Abort bool
}

// Mute takes microphone and speaker off the call, or puts them back.
type Mute struct{ On bool }

// JoinNetwork lets an eCall-only unit attach and register.
type JoinNetwork struct{}

// LeaveNetwork makes an eCall-only unit detach, or stay detached.
type LeaveNetwork struct{}

// BeginIncident marks the moment of a trigger: take the timestamp and the
// positions now, in place of those of any earlier incident.
type BeginIncident struct{ Kind Kind }

// RestoreIncident says that a manual eCall has been cancelled, and that the incident
// which its BeginIncident displaced is the open one again.
type RestoreIncident struct{}

// SaveRecord asks for Record to be stored in place of the last. It comes after
// the actions that place a call, and must not hold them up.
type SaveRecord struct{ Record Record }

// EraseIncident says that the incident is over: erase its record and all else
// that is known of it, in memory and in storage.
type EraseIncident struct{}

func (OpenBearer) action()      {}
func (CloseBearer) action()     {}
func (Register) action()        {}
func (Invite) action()          {}
func (DialCS) action()          {}
func (Abandon) action()         {}
func (Release) action()         {}
func (Answer) action()          {}
func (Reject) action()          {}
func (SendLocation) action()    {}
func (BuildMSD) action()        {}
func (SendMSD) action()         {}
func (RefuseMSD) action()       {}
func (StartPush) action()       {}
func (StopInband) action()      {}
func (Mute) action()            {}
func (JoinNetwork) action()     {}
func (LeaveNetwork) action()    {}
func (BeginIncident) action()   {}
func (RestoreIncident) action() {}
func (SaveRecord) action()      {}
func (EraseIncident) action()   {}
func (Report) action()          {}
func (Refusal) action()         {}
