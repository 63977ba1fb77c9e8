package ecallsm

import "time"

// Kind says what a call is for.
type Kind string

// The first four kinds are triggered and begin an incident. The others are
// dialled or answered.
const (
	Manual          Kind = "manual"
	Automatic       Kind = "automatic"
	Test            Kind = "test"
	Reconfiguration Kind = "reconfiguration"
	Ordinary        Kind = "ordinary"  // a voice call
	Emergency       Kind = "emergency" // a voice call to an emergency number
	CallBack        Kind = "callback"  // an incoming call during T9
)

func (k Kind) isECall() bool     { return k == Manual || k == Automatic }
func (k Kind) isEmergency() bool { return k.isECall() || k == Emergency }
func (k Kind) isTriggered() bool { return k.isECall() || k == Test || k == Reconfiguration }
func (k Kind) sendsMSD() bool    { return k.isECall() || k == Test }

// Domain is the part of the network that carries a call.
type Domain string

// The two domains.
const (
	IMS Domain = "ims" // packet-switched
	CS  Domain = "cs"  // circuit-switched
)

func (d Domain) other() Domain {
	if d == CS {
		return IMS
	}
	return CS
}

// ID names one attempt, or one incoming call, and the call that it becomes.
// A machine never issues the same ID twice. Hand it back whole.
type ID struct {
	Serial   uint32
	Domain   Domain
	Incoming bool
}

// Via is the way an MSD travels.
type Via string

// The two ways.
const (
	ViaSIP    Via = "sip"
	ViaInband Via = "inband"
)

// incident is what is known of a trigger, or of a dialled emergency call. It outlives
// the call, for T9 and T10.
type incident struct {
	kind      Kind
	messageID uint8  // of the last MSD sent; 0 before the first
	delivered bool   // the PSAP has acknowledged an MSD of this trigger
	reached   bool   // a PSAP has answered a call placed for it, and could be heard
	final     bool   // it cannot be cancelled, whatever else is true
	preCrash  uint32 // INVITEs up to this serial left before the latest crash
}

// committed reports whether it is too late to cancel.
func (in incident) committed() bool { return in.final || in.reached || in.delivered }

// displaced is an eCall's incident that comes back if the SOS after it is cancelled.
type displaced struct {
	incident
	standby, retention time.Duration // the deadlines of its T9 and its record
	inherited          timerSet
}

// job is one wish to speak to somebody, through all the attempts that it takes.
type job struct {
	kind      Kind
	service   service // whom an Emergency call asks for
	attempts  int
	failures  int    // attempts failed since the last call that could be heard
	drops     int    // connections lost
	redirects int    // 380 responses followed
	previous  Domain // of the last attempt; empty to select afresh
	hurry     bool   // the next attempt does not wait
	placed    bool   // an INVITE or a dial has left, so a PSAP may call back
	anonymous bool   // one of its INVITEs has been
	extended  bool   // ringing has used up its period once, and it has had another
	resumed   bool   // it dates from before a restart
}

// call is the attempt or the connection in hand.
type call struct {
	id ID

	// How it was set up.
	registered bool // the INVITE used an emergency registration
	anonymous  bool // the PSAP has no number to call back
	repeat     bool // the INVITE followed an unanswered one directly
	blind      bool // its domain had no known coverage
	outdated   bool // it was placed before the latest crash, and is not answered yet
	borrowed   bool // the eCall is using a call that was not placed for it
	psap       bool // the far end is known to be a PSAP

	// Its sound.
	heard bool       // some has come
	sound SoundState // the latest news of it, if there has been any

	// The MSD of the latest trigger.
	bySIP      bool // it has gone in the INVITE or in an INFO
	unanswered bool // it has gone in-band and has had no AL-ACK
	taken      bool // the far end has asked for it and been given it
	concluded  bool // its transfer has run its course, so normal clearing is final
}

func (c call) isSilent() bool { return c.sound == SoundPaused || c.sound == SoundLost }
