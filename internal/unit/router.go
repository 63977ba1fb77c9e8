package unit

import (
	"log/slog"
	"slices"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/buildinfo"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// router passes events to the machines and their actions to the ports. All of it
// belongs to the loop.
type router struct {
	ports
	*publisher
	cfg     *config.Config
	clock   hal.Clock
	loop    *port.Loop
	machine *incident.Machine

	faults     *faults
	store      *store
	indicators indicators
	onMSD      func([]byte) // may be nil

	deadline   *time.Timer
	performing bool
	pending    []incident.Event // that came while actions were being performed
	coverage   ecallsm.Coverage // as the machine was last told
	radioReady bool             // likewise
	dialled    string           // the number of the call in hand, if the occupant gave it
}

func newRouter(cfg *config.Config, clock hal.Clock, host port.Host, events *publisher) *router {
	r := &router{publisher: events, cfg: cfg, clock: clock, loop: host.Loop, machine: incident.New(machineConfig(cfg))}
	r.faults = &faults{events: events, log: func() *slog.Logger {
		if r.machine.Status().Kind != "" {
			return host.CallLog // a fault that shows up during a call would tell a log of that call
		}
		return host.Log
	}}
	r.deadline = host.Loop.After(time.Hour, func() {}) // afterJob does the rest
	return r
}

func machineConfig(cfg *config.Config) incident.Config {
	rules, v := cfg.Rules, cfg.Vehicle
	switch {
	case !hasIMS(cfg):
		rules.Only = ecallsm.CS
	case !cfg.HasCS():
		rules.Only = ecallsm.IMS
	}
	return incident.Config{
		Calls: rules, KeepPosition: cfg.KeepPosition, RadioWait: cfg.RadioWait,
		Vehicle: msd.Message{Version: v.MSDVersion, Identifier: 1, VehicleType: v.Type, VIN: v.VIN, Propulsion: v.Propulsion, Occupants: v.Occupants},
	}
}

func (r *router) connect(p ports, options Options) {
	r.ports, r.onMSD = p, options.OnMSD
	r.indicators = indicators{panel: p.panel, cabin: p.cabin, loop: r.loop, onPhase: options.OnPhase}
}

func (r *router) close() {
	r.deadline.Stop()
	r.store.close()
	for _, device := range slices.Backward(r.devices) {
		device.Close()
	}
}

// now reads the clocks and the position. Every timer runs on the uptime, since the
// date may be unknown and may jump.
func (r *router) now() incident.Now {
	boot, uptime := r.clock.Uptime()
	now := incident.Now{Moment: incident.Moment{Boot: boot, Uptime: uptime, True: r.locator.DateAt(uptime)}, Position: r.locator.Position()}
	if date := r.clock.Wall(); date.After(buildinfo.Date()) {
		now.System = date
	}
	return now
}

// Step implements port.CallSink.
func (r *router) Step(event ecallsm.Event) {
	r.tellCoverage() // how a call's end is judged depends on it
	r.checkSound(event)
	_ = r.step(incident.Call{Event: event}) // only requests are refused
}

// SetSound implements port.CallSink.
func (r *router) SetSound(id ecallsm.ID, sound voice.Stream) { r.cabin.SetSound(id, sound) }

// SetTransferring implements port.CallSink.
func (r *router) SetTransferring(id ecallsm.ID, on bool) { r.cabin.SetTransferring(id, on) }

// step gives the machines an event, carries out what follows, and returns any refusal.
func (r *router) step(event incident.Event) (refusal error) {
	if r.performing {
		r.pending = append(r.pending, event)
		return nil
	}
	r.performing = true
	actions := r.machine.Step(r.now(), event)
	status := r.machine.Status()
	r.cabin.Select(status.Call, status.Phase.Connected())
	for _, action := range actions {
		if refused, ok := action.(ecallsm.Refusal); ok {
			refusal = refused
		}
		r.perform(action)
	}
	r.performing = false
	if len(r.pending) > 0 {
		next := r.pending[0]
		r.pending = r.pending[1:]
		_ = r.step(next)
	}
	r.indicators.show(r.machine.Status())
	return refusal
}

// afterJob follows each job of the loop with what need not hold up a call.
func (r *router) afterJob() {
	r.tellCoverage()
	// Without bearers a call can go out though the modem is out of order.
	if health := r.radio.Status().Health; !r.radioReady && (health == modem.Healthy || health != modem.Starting && !r.cfg.UsesBearers()) {
		r.radioReady = true
		_ = r.step(incident.RadioReady{})
	}
	_ = r.step(incident.Tick{})
	status := r.machine.Status()
	for _, device := range r.devices {
		device.Follow(status)
	}
	r.tellCoverage() // a registration may have been given up
	if status.Phase.AtRest() {
		r.dialled = ""
	}
	if status.Phase == ecallsm.Idle {
		r.faults.check(selftest.NoMedia, nil)
	}
	r.faults.showOn(r.panel)
	r.save()
	if due, running := r.machine.Deadline(); running {
		_, uptime := r.clock.Uptime()
		r.deadline.Reset(due - uptime)
	} else {
		r.deadline.Stop()
	}
}

func (r *router) save() { r.store.save(r.machine.Stored()) }
