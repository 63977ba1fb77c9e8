package inband

import (
	"fmt"

	"github.com/ecall/ecall/inband/internal/rx"
)

// EventKind says what happened.
type EventKind uint8

// The events of an IVS, then of both ends, then of a PSAP.
const (
	// SignalFound: modem signals are on the line, and the speaker is best muted.
	// It comes 0.26 s into the PSAP's first message, 0.92 s before Requested.
	SignalFound EventKind = iota + 1
	// SignalLost: they have stopped. It follows every SignalFound.
	SignalLost
	// PushEnded: all five SENDs went out and no PSAP was heard.
	PushEnded
	// Requested: the PSAP makes a new request for an MSD. TxBegin follows in the
	// same frame, and 12 more frames may pass before SetMSD is too late for it.
	Requested
	// TxBegin: a transmission in Mode begins. Without Requested before it, it is
	// a restart for the same request.
	TxBegin
	// TxVersion: redundancy version RV begins.
	TxVersion
	// TxAbandoned: the transmission stopped unacknowledged, since the PSAP has
	// not been heard for 2.4 s or there is no MSD to send.
	TxAbandoned
	// LLAck: the PSAP has the MSD, and the transmission has stopped.
	LLAck
	// HLAck: the PSAP's application answered with Value. It also stops the
	// transmission, since a PSAP may leave out LLAck. Each comes once a request.
	HLAck

	// MessageSent: a Message, with Value if it is HLACK, is going out. The PSAP
	// tells of START, NACK and ACK when it chooses among them, 0.32 s in.
	MessageSent
	// MessageHeard: a Message of the other end, with Value if it is HLACK, was read.
	MessageHeard

	// RxBegin: a transmission in Mode was found.
	RxBegin
	// RxSlip: its timing jumped, and it is now Samples later.
	RxSlip
	// RxFailed: it was lost or could not be decoded, and the PSAP asks again.
	RxFailed
	// MSDReceived: PSAP.MSD has a new MSD, decoded during redundancy version RV.
	MSDReceived
	// Finished: the PSAP has sent its last acknowledgement, or its last
	// unanswered START, and is silent.
	Finished
)

// String returns a name such as "tx_begin".
func (k EventKind) String() string {
	return name(uint8(k),
		"signal_found", "signal_lost", "push_ended", "requested", "tx_begin", "tx_version", "tx_abandoned", "llack", "hlack",
		"message_sent", "message_heard",
		"rx_begin", "rx_slip", "rx_failed", "msd", "finished")
}

// name returns the name of a constant that counts from 1.
func name(n uint8, names ...string) string {
	if n == 0 || int(n) > len(names) {
		return fmt.Sprintf("unknown(%d)", n)
	}
	return names[n-1]
}

// Event is something that happened in a frame. Its kind says which of the other
// fields are set.
type Event struct {
	Kind    EventKind
	Message Message
	Value   uint8 // the four bits of an HLACK
	Mode    Mode
	RV      int // 0 to 7
	Samples int
}

func heardEvent(h rx.Heard) Event {
	if h.Kind == rx.HLAck {
		return Event{Kind: MessageHeard, Message: MessageHLAck, Value: h.Value}
	}
	return Event{Kind: MessageHeard, Message: wordMessages[h.Word]}
}

// events gathers those of one frame.
type events struct {
	list [8]Event // more than a frame can bring
	n    int
}

func (e *events) emit(event Event) {
	e.list[e.n] = event
	e.n++
}

func (e *events) drain() []Event {
	list := e.list[:e.n]
	e.n = 0
	return list
}
