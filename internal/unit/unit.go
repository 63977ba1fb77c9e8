// Package unit is the firmware: the event loop that joins the devices to the
// state machine.
//
//	device ──► mailbox ──► ecallsm.Event ──► Machine ──► ecallsm.Action ──► device
//
// Devices report from goroutines of their own by posting to the mailbox, and take
// their orders without blocking. Everything else in a Unit belongs to the loop.
package unit

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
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
}

// Options say who looks on. Any may be nil, and none may block.
type Options struct {
	Logger *slog.Logger

	// These are called on the loop, from the start.
	OnEvent func(api.Event)
	OnPhase func(ecallsm.Phase)
	// OnAT is called on the modem's goroutines.
	OnAT func(modem.Direction, string)
}

// Unit is a running in-vehicle system. Its methods are safe for concurrent use.
type Unit struct {
	cfg     config.Config
	hw      Hardware
	options Options
	log     *slog.Logger // for what is no record of a call
	callLog *slog.Logger // for the rest: silent in live mode

	mail     *mailbox
	machine  *ecallsm.Machine
	replies  []ecallsm.Event // to actions that were done at once
	deadline *time.Timer
	watchers watchers

	ims     packetDomain   // nil without IMS
	cs      *circuitDomain // nil without a modem
	where   *locator
	voice   *voice.Path
	panel   *pins.Panel
	journal *journal.Keeper

	network  network
	vehicle  vehicle
	incident incident
	stored   storedIncident
	line     line
	cabin    cabin
	faults   []api.Fault

	dialled    string // the number of the latest dialled call
	afterCrash bool   // the record that start-up found was of a crash
}

// Start brings a unit up, and returns once it takes triggers. A device that is
// missing or broken is a fault and no error.
func Start(cfg config.Config, hw Hardware, options Options) (*Unit, error) {
	if err := CheckBuild(&cfg); err != nil {
		return nil, err
	}
	u := &Unit{cfg: cfg, hw: hw, options: options, mail: newMailbox(), machine: newMachine(&cfg)}
	u.callLog = slog.New(slog.DiscardHandler)
	u.log = cmp.Or(options.Logger, u.callLog)
	if cfg.Mode == config.Bench {
		u.callLog = u.log
	}
	u.deadline = u.after(time.Hour, func() { u.feed(ecallsm.Tick{}) })

	// The record comes first: a crash line that is still active may be telling of it.
	u.startJournal()
	u.panel = pins.Open(hw.Pins, cfg.Pins, posting(u, u.onPin))
	u.voice = voice.New(hw.Audio, cfg.Audio, posting(u, u.onVoice))
	u.startSelfTest()
	u.where = newLocator(u)
	if cfg.HasModem() {
		u.cs = newCircuitDomain(u)
	}
	if hasIMS(&cfg) {
		u.ims = newPacketDomain(u)
	}
	u.updateCoverage()
	u.feedWatchdog()

	go u.mail.run(u.settle)
	u.call(func() {}) // what start-up has posted is done
	return u, nil
}

func newMachine(cfg *config.Config) *ecallsm.Machine {
	rules := cfg.Rules
	switch {
	case !hasIMS(cfg):
		rules.Only = ecallsm.CS
	case !cfg.HasCS():
		rules.Only = ecallsm.IMS
	}
	return ecallsm.New(rules)
}

// Close stops the unit, once. It hangs up on nobody, and the next Start takes up
// the incident from its record.
func (u *Unit) Close() {
	u.mail.close()
	u.deadline.Stop()
	u.watchers.close()
	u.journal.Close()
	u.voice.Close()
	if u.ims != nil {
		u.ims.close()
	}
	if u.cs != nil {
		u.cs.close()
	}
	u.where.close()
	u.panel.Close()
}
