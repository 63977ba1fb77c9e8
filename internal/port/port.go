// Package port is all that the unit's router knows of the world: small interfaces,
// named for what they do. An adapter puts a device behind one or more of them.
//
// The router calls a port on its [Loop], and no method may block. An adapter keeps
// its state on that loop too: it posts its device's news there, and passes it on
// through the [Host] that it was given.
package port

import (
	"log/slog"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
)

// Host is the unit as an adapter sees it. Its methods are for use on the loop.
type Host struct {
	Loop *Loop
	// Log is for what is no record of a call, and CallLog for the rest. The second
	// is silent in live mode.
	Log, CallLog *slog.Logger
	Faults
	CallSink
}

// Faults is the self-test's list.
type Faults interface {
	// SetFault raises an item's fault, or clears it if given the zero Fault.
	SetFault(item string, fault api.Fault)
}

// Check raises an item's fault with its usual cure, or clears it if err is nil.
func (h Host) Check(item string, err error) { h.SetFault(item, selftest.Of(item, err)) }

// CallSink takes the news of calls.
type CallSink interface {
	// Step gives the call machine an event. One that comes while an action is being
	// carried out waits until the rest have been.
	Step(ecallsm.Event)
	// SetSound hands over a call's sound as soon as it has any, even before the
	// answer, or takes it back if given nil.
	SetSound(ecallsm.ID, voice.Stream)
	// SetTransferring is on while a connected call waits for the centre that the PSAP has
	// passed it to. Its sound is early media meanwhile.
	SetTransferring(id ecallsm.ID, on bool)
	// Publish sends out an event that the call machine does not know of.
	Publish(api.Event)
}

// Device is what every adapter can do.
type Device interface {
	// Follow tells how the calls stand, after each job of the loop.
	Follow(ecallsm.Status)
	// SelfTest is a round of the self-test, for faults that do not report themselves.
	SelfTest()
	// Close is called once the loop has stopped, and hangs up on nobody.
	Close()
}
