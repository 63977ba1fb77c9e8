package port

import (
	"context"
	"net/netip"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem"
)

// Radio is the cellular modem's place on the network.
type Radio interface {
	// Status is all that is known of the modem, its SIM and the cell.
	Status() modem.Status
	// SetDetached keeps an eCall-only unit off the network, or lets it attach.
	SetDetached(bool)
}

// SIM is the card in the modem.
type SIM interface {
	// Authenticate runs AKA. It blocks, and so is not for use on the loop.
	Authenticate(ctx context.Context, rand, autn [16]byte) (modem.AKAResult, error)
}

// Bearers are the packet connections that SIP and RTP go over.
type Bearers interface {
	// OpenBearer asks for a bearer, unless it has been asked for. report is called on
	// the loop: with the bearer once it is up, and with an error if it fails or is
	// lost, which ends the request. The error matches modem.ErrUnavailable if the
	// cause lies in the modem itself.
	OpenBearer(which modem.Bearer, report func(Bearer, error))
	// CloseBearer drops a bearer or the request for it. No report follows.
	CloseBearer(which modem.Bearer)
}

// Bearer is a packet connection that the host can use.
type Bearer struct {
	Sockets hal.Sockets
	PCSCF   []netip.Addr
}

// Calls is what both domains can do with a call. Each method carries out the
// ecallsm action of its name.
type Calls interface {
	Answer(ecallsm.ID)
	Reject()
	Abandon(ecallsm.ID)
	Release(ecallsm.ID)
}

// CircuitCalls carries circuit-switched calls.
type CircuitCalls interface {
	Calls
	// Dial is given the dialled, test or reconfiguration number, if there is one.
	Dial(action ecallsm.DialCS, number string)
}

// PacketCalls carries calls over IMS.
type PacketCalls interface {
	Calls
	MSDCarrier
	OpenBearer(ecallsm.ID)
	CloseBearer()
	Register(ecallsm.ID)
	Invite(ecallsm.Invite, Invitation)
	SendLocation(ecallsm.ID, gnss.Position)
	// SetDetached gives up the normal registration, or lets it be made again.
	SetDetached(bool)
	Registration() Registration
}

// Invitation is what an INVITE carries.
type Invitation struct {
	Target   string // a number or URI, if the action names no URN
	Dialled  string // the number that the occupant dialled, if any
	MSD      []byte
	Position gnss.Position // its location is unknown if none is to be sent
}

// Registration is how the unit stands with the IMS core.
type Registration struct {
	Possible bool // an emergency registration is worth trying
	Valid    bool // the normal registration is in place
}

// MSDCarrier answers the PSAP's request for an MSD, by SIP or in-band.
type MSDCarrier interface {
	SendMSD(id ecallsm.ID, encoded []byte)
	RefuseMSD(ecallsm.ID)
}
