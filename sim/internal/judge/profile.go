package judge

import (
	"strings"
	"time"
)

// Profile is what the judge knows of the device and its circumstances. The zero
// value knows nothing, and judges only what holds in any circumstances.
type Profile struct {
	// Subscribers let the answers to AKA challenges be checked.
	Subscribers []Subscriber
	// IMEI is the device's, with or without its check digit.
	IMEI string
	// Cell is the utran-cell-id-3gpp of the serving cell, or AnyCell. With it,
	// P-Access-Network-Info is required.
	Cell string
	// Location says whether the device knows where it is.
	Location Presence
	// Position is where the device is.
	Position *Position
	// MSD says whether the cell indicates support for eCall over IMS, and so
	// whether an eCall's INVITE carries the MSD.
	MSD Presence

	IPsec         bool // the device must offer IPsec when it registers
	TCP           bool // TCP is known to work, so large requests must use it
	KeepAlives    bool // the device has not been configured to do without them
	Preconditions bool // an ordinary call must offer them
	EVS           bool // the access is 5GS, where an offer should hold EVS
	Reordering    bool // the link may hold a request up until after the next

	// Patience is how long the device may take over a message that it owes,
	// such as an ACK. With 0, a message that never comes is not a finding.
	Patience time.Duration
	// Restarted is when the device last lost its state. It owes nothing in a dialog
	// or a registration that began by then.
	Restarted time.Time
	// Waived names the checks that are left out.
	Waived []string
}

// AnyCell is a Profile's Cell when the device knows its cell and the judge does not.
const AnyCell = "any"

// Presence says whether something belongs in a message.
type Presence uint8

// The values of Presence.
const (
	Either Presence = iota
	Present
	Absent
)

// Position is a place in WGS 84 degrees.
type Position struct{ Lat, Lon float64 }

// Subscriber is a SIM that the network knows.
type Subscriber struct {
	ID     string // the IMSI, or an ISIM's private identity
	K, OPc [16]byte
}

// String leaves the keys out.
func (s Subscriber) String() string { return s.ID }

// Subscriber finds the owner of a private identity.
func (p *Profile) Subscriber(impi string) (Subscriber, bool) {
	imsi, _, _ := strings.Cut(impi, "@")
	for _, s := range p.Subscribers {
		if s.ID == impi || s.ID == imsi {
			return s, true
		}
	}
	return Subscriber{}, false
}
