package imscore

import (
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Kind says what an Event is about.
type Kind string

// The kinds of event, with the fields that each sets.
const (
	SIP       Kind = "sip"        // Packet, Message, Repeat, Protected
	Verdicts  Kind = "verdicts"   // Findings, and Message if they are about one
	KeepAlive Kind = "keep_alive" // Packet

	Registered   Kind = "registered"   // Text is the identity; Emergency, Protected
	Unregistered Kind = "unregistered" // Text is the identity; Emergency

	Called    Kind = "call"      // Text is the Request-URI; Emergency, Message unless circuit-switched
	CallBack  Kind = "call_back" // Text is the Request-URI; Ordinary
	Connected Kind = "connected" // Text is the codec; Ordinary
	Ended     Kind = "ended"     // Text says how; Status if the call was rejected

	MSD      Kind = "msd"      // Via, Data, and Decoded or Err
	Location Kind = "location" // Location
	Refusal  Kind = "refusal"  // Text has the action and the reason
	Inband   Kind = "inband"   // Inband

	Note Kind = "note" // Text says why the network could not do as it should
)

// The ways by which an MSD comes.
const (
	ViaInvite = "invite"
	ViaInfo   = "info"
	ViaInband = "inband"
)

// Event is something that the network saw or did. Nothing in it is changed
// afterwards, and any text in it may be the device's.
type Event struct {
	Time time.Time
	Kind Kind
	// Call counts the calls of both directions from 1. It is 0 outside a call.
	Call int
	Text string

	Packet    judge.Packet
	Message   *sipmsg.Message // nil if the packet is not SIP
	Repeat    bool            // a retransmission
	Protected bool            // by IPsec
	Findings  []judge.Finding // passes included

	Emergency bool
	Ordinary  bool // the device is called by somebody who is no PSAP
	Status    int

	Via      string
	Data     []byte
	Decoded  msd.Message
	Err      error
	Location judge.Location
	Inband   inband.Event
}

// MSDEvent returns the event for an MSD, without its time and call.
func MSDEvent(via string, data []byte) Event {
	decoded, err := msd.Decode(data)
	return Event{Kind: MSD, Via: via, Data: data, Decoded: decoded, Err: err}
}
