package ecallsm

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

// incident is what is known of a trigger. It outlives the call, for T9 and T10.
type incident struct {
	kind      Kind
	messageID uint8  // of the last MSD sent; 0 before the first
	delivered bool   // the PSAP has acknowledged an MSD of this kind
	reached   bool   // a PSAP has answered or acknowledged an eCall of this kind
	preCrash  uint32 // INVITEs up to this serial left before a crash made the eCall automatic
}

// job is one wish to speak to somebody, through all the attempts that it takes.
type job struct {
	kind      Kind
	service   service // whom an Emergency call asks for
	attempts  int
	failures  int    // attempts failed since the last connection
	drops     int    // connections lost
	redirects int    // 380 responses followed
	previous  Domain // of the last attempt; empty to select afresh
	hurry     bool   // coverage has returned: the next attempt does not wait
}

// call is the attempt or the connection in hand.
type call struct {
	id         ID
	registered bool // the INVITE used an emergency registration
	repeat     bool // the INVITE followed an unanswered one directly
	borrowed   bool // the eCall is using a call that was not placed for it
	outdated   bool // no MSD has been built for it since a crash made the eCall automatic
	requested  bool // the far end has asked for an MSD, so it is a PSAP
	unanswered bool // an MSD has gone in-band and has had no AL-ACK
	settled    bool // the MSD has had its chance, so normal clearing is final
}

// standsIn reports whether the eCall is still owed a call of its own, should
// this one end with the MSD undelivered.
func (c call) standsIn() bool { return c.borrowed || c.outdated }
