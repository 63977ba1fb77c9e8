package modem

import (
	"errors"
	"net/netip"
	"time"
)

// Event is a Status, NetworkTime, BearerUp, BearerFailed, BearerLost, Incoming,
// Proceeding, Alerting, Answered, AudioReady, AudioFailed, AudioFlow or CallEnded,
// passed by value.
type Event interface{ event() }

// Errors that events and Authenticate carry. Match them with errors.Is.
var (
	ErrBench       = errors.New("bench mode allows no emergency call, number or bearer")
	ErrUnavailable = errors.New("the modem is out of order")
	ErrNumber      = errors.New("not a telephone number")
	ErrNoSIM       = errors.New("no usable SIM")
)

// NetworkTime is the present time by the network's word (NITZ), in UTC. A module's
// clock that no network has set is never reported. Many networks send no time.
type NetworkTime struct{ Time time.Time }

// Bearer names a packet connection.
type Bearer uint8

// The bearers.
const (
	EmergencyBearer Bearer = iota
	IMSBearer              // for the normal registration
)

// BearerUp answers OpenBearer.
type BearerUp struct {
	Bearer    Bearer
	Interface string         // the host's; empty if none is known
	Addresses []netip.Prefix // at least one
	Gateways  []netip.Addr
	MTU       int          // 0 if the network gave none
	PCSCF     []netip.Addr // in order of preference; empty if the network gave none
	// Exclusive says that it has the module's only interface, so that no IMSBearer can
	// come until it is closed.
	Exclusive bool
}

// BearerFailed answers OpenBearer. The modem does not try again by itself.
type BearerFailed struct {
	Bearer Bearer
	Err    error
}

// BearerLost says that a bearer has gone without CloseBearer.
type BearerLost struct {
	Bearer Bearer
	Err    error // matches ErrUnavailable if it went with the modem; nil if not
}

// CallID is the caller's name for a call.
type CallID uint32

// Incoming says, once, that a call is ringing, perhaps behind the call in hand. Reply
// with Answer or Reject: a Dial or an emergency bearer waits up to a second for that.
type Incoming struct {
	// Connected marks a call that was already up when the modem was opened, as
	// after a restart of the unit. Answer takes it over. Reject leaves it to the
	// far end, which may be a PSAP; the next Dial or emergency bearer clears it.
	Connected bool
}

// Proceeding says that the modem is at work on a dial and cannot tell how far it has
// come: it keeps its result until the answer, or must first finish a command that
// cannot be aborted. Give the call the time of one that rings.
type Proceeding struct{ ID CallID }

// Alerting says that the far end is ringing.
type Alerting struct{ ID CallID }

// Answered says that a call, dialled or answered, has connected. AudioReady or
// AudioFailed follows, unless the call ends first.
type Answered struct{ ID CallID }

// AudioReady says that the call's sound is flowing, as 16-bit mono.
type AudioReady struct {
	ID    CallID
	Route AudioRoute // never AudioAuto
	Rate  int        // 8000 or 16000
	// WriteBlock is the number of bytes that the modem wants in each write to a
	// serial port, or 0 if it does not mind.
	WriteBlock int
}

// AudioFailed says that the modem refused to route the sound. The call goes on,
// and so do the tries: AudioReady may still follow.
type AudioFailed struct {
	ID  CallID
	Err error
}

// AudioFlow is the modem's flow control of the sound that is written to a serial port.
type AudioFlow struct {
	ID     CallID
	Paused bool
}

// CallEnded is the last event of every Dial and Answer, also after HangUp. A call outlasts
// the loss of the AT port for as long as it may work; Err then matches ErrUnavailable.
type CallEnded struct {
	ID     CallID
	Reason Reason
	Cause  int   // of TS 24.008 10.5.4.11; 0 if the modem gave none
	Err    error // with Failed, if the call never reached the network or the modem was lost
}

// Reason says why a call ended.
type Reason string

// The reasons.
const (
	Cleared  Reason = "cleared"   // normally, by the far end: cause 16 or 31
	Busy     Reason = "busy"      // cause 17
	NoAnswer Reason = "no_answer" // cause 18 or 19
	HungUp   Reason = "hung_up"   // by HangUp, or by the next Dial
	Failed   Reason = "failed"    // in any other way, or for no known cause
)

func (Status) event()       {}
func (NetworkTime) event()  {}
func (Proceeding) event()   {}
func (AudioFlow) event()    {}
func (BearerUp) event()     {}
func (BearerFailed) event() {}
func (BearerLost) event()   {}
func (Incoming) event()     {}
func (Alerting) event()     {}
func (Answered) event()     {}
func (AudioReady) event()   {}
func (AudioFailed) event()  {}
func (CallEnded) event()    {}
