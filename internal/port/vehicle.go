package port

import (
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

// Vehicle is where a vehicle source reports: the wires, or a bus. Its methods may be
// called from any goroutine, never block, and take effect in order.
type Vehicle interface {
	// Crash reports a crash signal, with any data that came with it. atStartup
	// means that the signal was there when the source was first read.
	Crash(source incident.Source, atStartup bool, data api.Vehicle)
	// CrashReleased reports that the signal is at rest, also when first read.
	CrashReleased(source incident.Source)
	SOS()
	Cancel()
	// Ignition reports each change, and the state as soon as it is known.
	Ignition(on bool)
	// Speed is in metres a second. Repeat it about twice a second for as long as it
	// is known; it lapses by itself.
	Speed(float64)
	// Data gives occupants, or crash data that follows its signal.
	Data(api.Vehicle)
	SetFault(item string, fault api.Fault)
}

// Diagnosis is what a workshop may ask of the unit. Its methods wait for the loop,
// and so are not for use on it. Those with an error refuse while any call is in
// hand or an eCall's incident is open.
type Diagnosis interface {
	// Status has no position.
	Status() api.Status
	// Ignition is absent until a vehicle source has reported it.
	Ignition() msd.Optional[bool]
	RunSelfTest() error
	// TestLoop starts the acoustic loop test, which tells done on the loop.
	TestLoop(done func(error)) error
	TestCall() error
	// PreviewMSD is the MSD of a manual eCall made now.
	PreviewMSD() ([]byte, error)
}

// Locator knows where the vehicle is, and the date.
type Locator interface {
	Position() gnss.Position
	// DateAt is the true date at a time since boot, or zero until it is known.
	DateAt(uptime time.Duration) time.Time
	// SetSpeed is as Speed in [Vehicle].
	SetSpeed(float64)
}
