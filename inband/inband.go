// Package inband is the eCall in-band modem of 3GPP TS 26.267, which carries an
// MSD from a vehicle to an emergency centre through the audio of a voice call.
//
// [IVS] is the vehicle's end and [PSAP] the centre's. Make one for each call,
// and give its Process method every frame that the call brings: it writes the
// frame to send and returns what happened. Neither end has a goroutine or a
// clock, allocates once made, or is safe for concurrent use.
package inband

import (
	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/wave"
)

const (
	// SampleRate is the number of samples in a second.
	SampleRate = wave.Rate
	// FrameSamples is the number of samples in a frame.
	FrameSamples = wave.FrameLen
	// MSDBytes is the size of the block that the modem carries.
	MSDBytes = fec.MSDBytes
)

// Frame is 20 ms of mono, linear audio. A slice s converts with (*Frame)(s).
type Frame = [FrameSamples]int16

// Mode is the modulation of a transmission.
type Mode uint8

// The modes.
const (
	Fast   = Mode(wave.Fast)   // 1.32 s for each redundancy version
	Robust = Mode(wave.Robust) // 2.32 s
)

func (m Mode) String() string {
	if m == Robust {
		return "robust"
	}
	return "fast"
}

// Message is a kind of control message. Each lasts 400 ms.
type Message uint8

// The control messages. The IVS sends only the first.
const (
	MessageSend  Message = iota + 1 // asks the PSAP to ask (INITIATION in EN 16062)
	MessageStart                    // asks for the MSD (SEND MSD)
	MessageNack                     // it is arriving
	MessageAck                      // it has arrived (LL-ACK)
	MessageHLAck                    // four bits from the PSAP's application (AL-ACK)
)

var wordMessages = [wave.Words]Message{
	wave.Start: MessageStart, wave.Nack: MessageNack, wave.Ack: MessageAck, wave.Send: MessageSend,
}

func (m Message) String() string {
	return name(uint8(m), "SEND", "START", "NACK", "ACK", "HLACK")
}
