// Package unit is the firmware: the loop that joins the devices to the two pure machines.
//
//	device ─► adapter ─► router ─► incident, ecallsm ─► router ─► port ─► device
//
// The router decides nothing, and knows the devices only by the interfaces of package
// port. Which adapter stands behind each is written in wiring.go.
package unit

import (
	"cmp"
	"context"
	"io"
	"log/slog"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
)

// Hardware is the machine that a unit runs on. Storage, Clock and Watchdog are
// always needed, and the rest if the config asks for them.
type Hardware struct {
	Serial   hal.Serial
	Network  hal.Network
	IPsec    hal.IPsec
	Pins     hal.Pins
	Audio    hal.Audio
	Storage  hal.Storage
	Clock    hal.Clock
	Watchdog hal.Watchdog
	CAN      hal.CAN
	// StartProgram starts the EVS helper, and returns its standard input and output.
	StartProgram func(path string) (io.ReadWriteCloser, error)
}

// Options say who looks on. Any may be nil, and none may block.
type Options struct {
	Logger *slog.Logger

	// These are called on the loop, from the start.
	OnEvent func(api.Event)
	OnPhase func(ecallsm.Phase)
	OnMSD   func(encoded []byte) // each one, as it is handed to a call
	// OnAT is called on the modem's goroutines.
	OnAT func(modem.Direction, string)
}

// Unit is a running in-vehicle system. Its methods are safe for concurrent use.
type Unit struct {
	loop     *port.Loop
	events   *publisher
	router   *router
	requests *requests
}

// Start brings a unit up, and returns once it takes triggers. A device that is
// missing or broken is a fault and no error.
func Start(cfg config.Config, hw Hardware, options Options) (*Unit, error) {
	if err := FitToBuild(&cfg); err != nil {
		return nil, err
	}
	return start(&cfg, hw, options, func(s sockets) ports { return wire(s, &cfg, hw, options) }), nil
}

func start(cfg *config.Config, hw Hardware, options Options, wire func(sockets) ports) *Unit {
	silent := slog.New(slog.DiscardHandler)
	host := port.Host{Loop: port.NewLoop(), Log: cmp.Or(options.Logger, silent), CallLog: silent}
	if cfg.Mode == config.Bench {
		host.CallLog = host.Log
	}
	events := &publisher{clock: hw.Clock, log: host.CallLog, onEvent: options.OnEvent}
	r := newRouter(cfg, hw.Clock, host, events)
	host.Faults, host.CallSink = r.faults, r
	requests := newRequests(r)

	// Load the stored incident before reading the pins, so that a crash line that is
	// still high is matched with it and not called in twice.
	r.store = openStore(host, hw.Storage, func(found incident.Stored) { _ = r.step(incident.Found{Stored: found}) })
	r.connect(wire(sockets{host, vehicleInput{requests}, diagnosis{requests}}), options)
	for _, fault := range selftest.OfConfig(cfg) {
		r.faults.SetFault(fault.Item, fault)
	}
	r.scheduleSelfTest(1)
	feedWatchdog(host.Loop, hw.Watchdog)

	r.afterJob()
	go host.Loop.Run(r.afterJob)
	host.Loop.Do(func() {}) // what start-up has posted is done
	return &Unit{host.Loop, events, r, requests}
}

// feedWatchdog runs on the loop, so the supervisor hears only of a loop that turns.
func feedWatchdog(loop *port.Loop, watchdog hal.Watchdog) {
	if timeout := watchdog.Timeout(); timeout > 0 {
		watchdog.Feed()
		loop.After(timeout/3, func() { feedWatchdog(loop, watchdog) })
	}
}

// Do carries out a request of the control protocol, other than a watch. It answers a
// trigger once that is stored, so that no restart can lose one that was accepted. The
// call itself does not wait.
func (u *Unit) Do(request api.Request) api.Response {
	response := api.Failure(api.CodeUnavailable, "the unit is stopping")
	u.loop.Do(func() {
		response = u.requests.do(request)
		u.router.save()
	})
	if response.OK && request.Command == api.CommandTrigger {
		if err := u.router.store.await(); err != nil {
			response.Warning = joinWarnings(response.Warning, "a restart would lose this trigger: "+err.Error())
		}
	}
	return response
}

// Watch delivers events from now on. The channel is closed when ctx ends, the
// unit stops, or its reader falls too far behind.
func (u *Unit) Watch(ctx context.Context) <-chan api.Event { return u.events.watchers.add(ctx) }

// Report tells the self-test how a part outside the unit is: nil means sound.
func (u *Unit) Report(item string, err error) {
	u.loop.Post(func() { u.router.faults.check(item, err) })
}

// Close stops the unit, once. It hangs up on nobody, and the next Start takes up
// the incident from its record.
func (u *Unit) Close() {
	u.loop.Close()
	u.events.watchers.close()
	u.router.close()
}
