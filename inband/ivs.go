package inband

import (
	"fmt"

	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/rx"
	"github.com/ecall/ecall/inband/internal/wave"
)

// The IVS's counts of messages.
const (
	maxSends       = 5
	messagesToLock = 3
	// STARTs keep coming for a round trip after a transmission begins. This
	// many mean that its burst was missed.
	startsToRepeat = 4
	// This many after any other message are the PSAP asking afresh.
	startsToRestart = 3
	nacksForRobust  = 10
	copiesToAccept  = 2 // of ACK or HLACK
)

// How many frames without a message end what.
const (
	signalFrames = 2*wave.MessageFrames + 4 // one message may go missing
	lockFrames   = 3*wave.MessageFrames + 60
)

// activity is what an IVS is sending.
type activity uint8

const (
	listening activity = iota
	pushing
	transmitting
)

// IVS is the vehicle's end of the modem. It listens for the whole call and
// answers whenever the PSAP asks.
type IVS struct {
	events   events
	listener *rx.Listener
	signal   rx.Run // of preambles, legible or not
	messages rx.Run
	locked   bool

	msd         fec.MSD
	hasMSD      bool
	forceRobust bool

	activity    activity
	pushFrame   int
	transmitter transmitter
	wrote       bool // the last frame out was the modem's

	startsToGo int // before a transmission begins
	nacks      int // since an MSD last got through
	last       Event
	copies     int  // of the last message, in a row
	awaitLLAck bool // for the latest request
	awaitHLAck bool
}

// NewIVS returns an IVS that is listening.
func NewIVS() *IVS { return &IVS{listener: rx.NewListener(rx.ControlMemory)} }

// SetMSD copies the MSD to send, padded with zeros to MSDBytes. A transmission
// takes the MSD that is set when its sync burst ends, and keeps to it.
func (v *IVS) SetMSD(msd []byte) error {
	if len(msd) == 0 || len(msd) > MSDBytes {
		return fmt.Errorf("the in-band modem carries an MSD of 1 to %d bytes, not %d", MSDBytes, len(msd))
	}
	v.msd, v.hasMSD = fec.MSD{}, true
	copy(v.msd[:], msd)
	return nil
}

// ForceRobust makes every later transmission robust. Left alone, the IVS turns
// to that mode only when the fast one has failed.
func (v *IVS) ForceRobust() { v.forceRobust = true }

// Push asks the PSAP to ask for the MSD, by sending SEND until the PSAP is heard
// but at most five times (2 s). It does nothing while the IVS is sending.
func (v *IVS) Push() {
	if v.activity == listening {
		v.activity, v.pushFrame = pushing, 0
	}
}

// StopPush breaks off a Push, and leaves a transmission alone.
func (v *IVS) StopPush() {
	if v.activity == pushing {
		v.activity = listening
	}
}

// Abort stops whatever is being sent. The IVS goes on listening: it reports a
// late acknowledgement, and takes three more STARTs for a new request.
func (v *IVS) Abort() {
	if v.activity == transmitting {
		v.startsToGo = startsToRestart
	}
	v.activity = listening
}

// Sending reports whether the frame that Process last wrote must replace the
// microphone. It stays true through the pauses within the signal.
func (v *IVS) Sending() bool { return v.wrote }

// Hearing reports whether modem signals are coming in: it is true from
// SignalFound to SignalLost.
func (v *IVS) Hearing() bool { return v.signal.Length > 0 }

// Process takes a frame from the PSAP and writes the frame to send, which is
// silence unless Sending. The two may be the same frame. The events are valid
// until the next call.
func (v *IVS) Process(in, out *Frame) []Event {
	v.listen(in)
	v.send(out)
	return v.events.drain()
}

func (v *IVS) listen(in *Frame) {
	switch heard := v.listener.Listen(in); {
	case heard.Kind == rx.Preamble && heard.Toned:
		v.noteSignal(heard)
	case heard.Kind == rx.HLAck, heard.Kind == rx.Word && heard.Word != wave.Send: // SEND is our own echo
		v.noteSignal(heard)
		v.onMessage(heard)
	case heard.Kind == rx.Unread && v.messages.Continues(heard):
		v.messages.Add(heard)
	}

	now := v.listener.Now()
	if v.signal.Expire(now, signalFrames) {
		v.events.emit(Event{Kind: SignalLost})
	}
	if v.messages.Expire(now, lockFrames) {
		v.locked, v.startsToGo, v.copies = false, 0, 0
		v.abandon()
	}
}

func (v *IVS) noteSignal(heard rx.Heard) {
	if !v.Hearing() {
		v.events.emit(Event{Kind: SignalFound})
	}
	v.signal.Add(heard)
}

func (v *IVS) onMessage(heard rx.Heard) {
	message := heardEvent(heard)
	v.events.emit(message)
	v.StopPush()
	v.messages.Add(heard)
	v.locked = v.locked || v.messages.Length >= messagesToLock
	if message != v.last {
		v.last, v.copies = message, 0
	}
	v.copies++

	if message.Message == MessageStart {
		v.onStart()
		return
	}
	if v.locked {
		v.startsToGo = startsToRestart
	}
	switch confirmed := v.copies >= copiesToAccept; {
	case message.Message == MessageNack && v.activity == transmitting:
		v.nacks++
	case message.Message == MessageAck && confirmed && v.awaitLLAck:
		v.delivered()
		v.events.emit(Event{Kind: LLAck})
	case message.Message == MessageHLAck && confirmed && v.awaitHLAck:
		v.delivered()
		v.awaitHLAck = false
		v.events.emit(Event{Kind: HLAck, Value: message.Value})
	}
}

func (v *IVS) onStart() {
	if v.startsToGo--; v.startsToGo > 0 || !v.locked {
		return
	}
	if v.activity != transmitting {
		v.awaitLLAck, v.awaitHLAck = true, true
		v.events.emit(Event{Kind: Requested})
	}
	mode := wave.Fast
	if v.forceRobust || v.nacks >= nacksForRobust {
		mode = wave.Robust
	}
	v.activity, v.startsToGo = transmitting, startsToRepeat
	v.transmitter.begin(mode)
	v.events.emit(Event{Kind: TxBegin, Mode: Mode(mode)})
}

func (v *IVS) delivered() { v.activity, v.awaitLLAck, v.nacks = listening, false, 0 }

func (v *IVS) abandon() {
	if v.activity == transmitting {
		v.activity = listening
		v.events.emit(Event{Kind: TxAbandoned})
	}
}

func (v *IVS) send(out *Frame) {
	switch {
	case v.activity == pushing && v.pushFrame == maxSends*wave.MessageFrames:
		v.activity = listening
		v.events.emit(Event{Kind: PushEnded})
	case v.activity == transmitting && v.transmitter.needsMSD():
		if v.hasMSD {
			v.transmitter.codeword.Encode(&v.msd)
		} else {
			v.awaitLLAck, v.awaitHLAck = false, false
			v.abandon()
		}
	}

	v.wrote = v.activity != listening
	switch v.activity {
	case listening:
		*out = Frame{}
	case pushing:
		frame := v.pushFrame % wave.MessageFrames
		if frame == 0 {
			v.events.emit(Event{Kind: MessageSent, Message: MessageSend})
		}
		wave.Send.Frame(out, frame)
		v.pushFrame++
	case transmitting:
		if rv, begins := v.transmitter.play(out); begins {
			v.events.emit(Event{Kind: TxVersion, RV: rv})
		}
	}
}
