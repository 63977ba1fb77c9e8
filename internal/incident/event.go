package incident

import "github.com/ecall/ecall/ecallsm"

// Event is one of the types in this file, as a value.
type Event interface{ event() }

// Trigger asks for an eCall, a test call or a reconfiguration call.
type Trigger struct {
	Kind ecallsm.Kind
	Data Data
}

// Source is a way by which the vehicle signals a crash and can go on signalling it.
type Source uint8

// The sources, which can be combined with |.
const (
	Wire Source = 1 << iota
	Bus
)

// CrashSignal says that a source signals a crash.
type CrashSignal struct {
	Source Source
	// AtStartup says that the signal was there when the source was first read, so it
	// may be that of a crash before the restart.
	AtStartup bool
	Data      Data
}

// CrashReleased says that a source is at rest.
type CrashReleased struct{ Source Source }

// Ignition gives its state.
type Ignition struct{ On bool }

// Update gives vehicle data without a trigger.
type Update struct{ Data Data }

// Found hands over what an earlier run has stored.
type Found struct{ Stored Stored }

// RadioReady says that the modem has started, or that calls do not depend on it.
type RadioReady struct{}

// Call is an event for the call machine, other than a trigger.
type Call struct{ ecallsm.Event }

// Tick says that time has passed, or that the position or the date may have changed.
type Tick struct{}

func (Trigger) event()       {}
func (CrashSignal) event()   {}
func (CrashReleased) event() {}
func (Ignition) event()      {}
func (Update) event()        {}
func (Found) event()         {}
func (RadioReady) event()    {}
func (Call) event()          {}
func (Tick) event()          {}
