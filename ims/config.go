package ims

import (
	"context"
	"log/slog"
	"net/netip"
	"time"

	"github.com/ecall/ecall/hal"
)

// Config is what an [Agent] needs for its whole life.
type Config struct {
	// OnEvent receives every event, one at a time and in order, on a goroutine
	// of its own. It may call any method but Close, which waits for it to return.
	OnEvent func(Event)
	// NewMedia opens the speech path of one INVITE on a local address.
	NewMedia func(hal.Sockets, netip.Addr) (Media, error)
	// IPsec protects registrations. If it is nil the agent registers by AKA
	// without a security agreement. Probe and Flush are left to the caller.
	IPsec hal.IPsec
	// OfferMD5 adds hmac-md5-96, which TS 33.203 has withdrawn, to the end of the
	// security offer.
	OfferMD5 bool
	// UserAgent is the value of User-Agent and Server. It should not identify the
	// vehicle. Empty means this software's name and version.
	UserAgent string
	// Logger is told of methods, status codes and causes, never of a message's
	// content. It may be nil.
	Logger *slog.Logger
}

// Media is the speech path of a call, as far as SDP is concerned. Attributes
// are extra media-level "a=" values, without the "a=". The implementation keeps
// the version in the "o=" line right.
type Media interface {
	Offer(attributes []string) ([]byte, error)
	// AcceptAnswer may be called again with the answer of another fork.
	AcceptAnswer(sdp []byte) error
	Answer(offer []byte, attributes []string) ([]byte, error)
	Close() error
}

// Counter is a Media that says how many RTP and RTCP packets it has received. The
// agent then reports [MediaFlow], and when the count stands still it asks the far
// end whether the call is still there.
type Counter interface {
	Received() uint64
}

// Monitor is a Counter that tells speech from RTCP, and hold from a failure. It
// also gets [EarlyMedia].
type Monitor interface {
	Counter
	// Heard counts the RTP packets of speech and of silence descriptors.
	Heard() uint64
	// Held reports whether the agreed SDP is anything but speech both ways.
	Held() bool
}

// Renegotiator is a Media that may need a new offer in mid-call, as when a codec fails.
type Renegotiator interface {
	// OnOfferNeeded is given a function to call then, on any goroutine. It does not block.
	OnOfferNeeded(func())
}

// Bearer tells the two paths to the IMS apart, each with its own registration.
type Bearer uint8

// The bearers.
const (
	Normal    Bearer = iota // ordinary calls, test eCalls and call-backs
	Emergency               // calls to an "sos" service URN
)

// String returns "normal" or "emergency".
func (b Bearer) String() string {
	if b == Emergency {
		return "emergency"
	}
	return "normal"
}

// Access is a path to the IMS.
type Access struct {
	// Sockets that hold a function are equal only through one pointer.
	Sockets hal.Sockets
	// Local is the unprotected address, for UDP and TCP. Without an IP address,
	// the one that leads to each P-CSCF is used. Port 0 means 5060 if that is free,
	// and else any port.
	Local netip.AddrPort
	// PCSCF lists the P-CSCFs in order of preference. Port 0 means 5060.
	PCSCF []netip.AddrPort
}

// Radio is an access type of P-Access-Network-Info (TS 24.229 7.2A.4).
type Radio string

// The radio access types.
const (
	LTEFDD Radio = "3GPP-E-UTRAN-FDD"
	LTETDD Radio = "3GPP-E-UTRAN-TDD"
	NRFDD  Radio = "3GPP-NR-FDD"
	NRTDD  Radio = "3GPP-NR-TDD"
)

// Cell is the serving cell. The zero value means that it is unknown; with Radio
// alone, only the access type is sent.
type Cell struct {
	Radio    Radio
	MCC, MNC string // decimal digits; the MNC has two or three
	TAC      uint32
	ID       uint64 // ECI or NCI
	Core5G   bool   // an LTE cell that is connected to a 5G core
}

// Subscriber is what a UICC knows.
type Subscriber struct {
	// IMSI and MNCLength (2 or 3) give the identities if there is no ISIM, and
	// always under GIBA.
	IMSI      string
	MNCLength int
	// ISIM is the zero value if the card has none.
	ISIM Identity
	AKA  Authenticator
}

// Identity names a subscriber to the IMS.
type Identity struct {
	Private string // IMPI
	Public  string // the first IMPU, a SIP URI
	Domain  string // the home network's domain name
}

// Authenticator runs AKA on a SIM. It is called on a goroutine of its own, by
// both registrations at once if need be, and must return when ctx ends.
type Authenticator interface {
	Authenticate(ctx context.Context, rand, autn [16]byte) (AKAResult, error)
}

// AKAResult is a SIM's verdict on a challenge: RES with the keys, or AUTS, or
// WrongMAC.
type AKAResult struct {
	RES      []byte
	CK, IK   [16]byte
	AUTS     []byte // the sequence number is out of range
	WrongMAC bool
}

// CallID names a call. The caller of Place chooses one below [FirstIncoming]
// that it has not used for another call.
type CallID uint32

// FirstIncoming is the lowest ID that the agent gives to an incoming call.
const FirstIncoming CallID = 1 << 31

// Emergency service URNs (RFC 5031, RFC 8147).
const (
	URNSOS            = "urn:service:sos"
	URNECallManual    = "urn:service:sos.ecall.manual"
	URNECallAutomatic = "urn:service:sos.ecall.automatic"
)

// Call describes one attempt at a call.
type Call struct {
	ID CallID
	// Target is a telephone number or a URI. An "sos" service URN makes an
	// emergency call on the emergency bearer. Anything else is an ordinary call
	// on the normal bearer: over its registration if that is valid, and else,
	// for a bench, as a plain INVITE to the P-CSCF.
	Target string
	// Registered asks for an emergency call to use the emergency registration.
	// Without it, or without a valid registration, the call is anonymous.
	Registered bool
	// MSD is the encoded minimum set of data, or nil to send none.
	MSD []byte
	// Location is sent as PIDF-LO, unless it is nil.
	Location *Location
	// EmergencyNumbers are those, besides 112 and 911, by which the network may
	// reveal that an ordinary call is an emergency call.
	EmergencyNumbers []string
}

// Location is a position in WGS 84.
type Location struct {
	Latitude, Longitude float64   // degrees
	Radius              float64   // metres, at 95 % confidence; 0 if unknown
	Time                time.Time // of the fix; zero if unknown
}
