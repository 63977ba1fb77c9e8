package pins

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"periph.io/x/conn/v3/gpio"
)

// Role is what a pin is for.
type Role string

// The roles.
const (
	Button     Role = "sos_button"
	CrashLine  Role = "crash"
	Ignition   Role = "ignition"
	StatusLamp Role = "status_lamp"
	FaultLamp  Role = "fault_lamp"
	RadioMute  Role = "radio_mute"
	ModemPower Role = "modem_power"
	ModemReset Role = "modem_reset"
)

// Pin is the wiring of one pin. Without a name it is not wired.
type Pin struct {
	Name      string
	ActiveLow bool
	Pull      Pull // of an input
}

// Pull is an input's built-in resistor.
type Pull string

// The pulls.
const (
	PullInactive Pull = "" // towards the inactive level, so a loose wire does nothing
	PullUp       Pull = "up"
	PullDown     Pull = "down"
	PullNone     Pull = "none"
)

// CrashSignal is how the crash controller tells of a crash.
type CrashSignal string

// The signals.
const (
	CrashLevel CrashSignal = "level" // the line turns active, and may stay so
	CrashPulse CrashSignal = "pulse" // it gives pulses, and staying active is a fault
)

// Config is the wiring and its timing. What is left zero takes the value in
// Defaults.
type Config struct {
	Button, CrashLine, Ignition                              Pin
	StatusLamp, FaultLamp, RadioMute, ModemPower, ModemReset Pin

	Debounce     time.Duration // of the button and the ignition
	Hold         time.Duration // of the button, for a call
	CancelHold   time.Duration // of the button, to cancel one
	CancelWindow time.Duration // in which such a press must begin
	Stuck        time.Duration // after which the button or a pulsed crash line is faulty

	CrashSignal CrashSignal
	CrashFilter time.Duration // shorter spikes and gaps are ignored
	CrashPulses int           // that make a crash, with CrashPulse
	CrashGap    time.Duration // of rest that ends one signal

	LampCheck       time.Duration
	ModemPowerPulse time.Duration
	ModemResetPulse time.Duration
}

// Defaults returns a Config with no pins and the usual timing. No standard sets
// these values.
func Defaults() Config { return Config{}.withDefaults() }

func (c Config) withDefaults() Config {
	c.Debounce = cmp.Or(c.Debounce, 30*time.Millisecond)
	c.Hold = cmp.Or(c.Hold, time.Second)
	c.CancelHold = cmp.Or(c.CancelHold, 2*time.Second)
	c.CancelWindow = cmp.Or(c.CancelWindow, 10*time.Second)
	c.Stuck = cmp.Or(c.Stuck, 30*time.Second)
	c.CrashSignal = cmp.Or(c.CrashSignal, CrashLevel)
	c.CrashFilter = cmp.Or(c.CrashFilter, 10*time.Millisecond)
	c.CrashPulses = cmp.Or(c.CrashPulses, 1)
	c.CrashGap = cmp.Or(c.CrashGap, time.Second)
	c.LampCheck = cmp.Or(c.LampCheck, 3*time.Second)
	c.ModemPowerPulse = cmp.Or(c.ModemPowerPulse, 600*time.Millisecond)
	c.ModemResetPulse = cmp.Or(c.ModemResetPulse, 300*time.Millisecond)
	return c
}

// Validate reports settings that cannot work.
func (c Config) Validate() error {
	c = c.withDefaults()
	var errs []error
	require := func(ok bool, format string, args ...any) {
		if !ok {
			errs = append(errs, fmt.Errorf(format, args...))
		}
	}
	users := map[string]Role{}
	for _, w := range c.wires() {
		name := strings.ToLower(w.Name)
		require(users[name] == "", "pin %s is given to both %s and %s", w.Name, users[name], w.role)
		users[name] = w.role
		require(w.pull() != gpio.PullNoChange, "the pull of %s is %q: it must be up, down or none", w.role, w.Pull)
	}
	require(c.CrashSignal == CrashLevel || c.CrashSignal == CrashPulse, "the crash signal is %q: it must be level or pulse", c.CrashSignal)
	require(c.CrashPulses > 0, "a crash needs at least one pulse")
	require(min(c.Debounce, c.Hold, c.CancelHold, c.CancelWindow, c.CrashFilter, c.CrashGap,
		c.LampCheck, c.ModemPowerPulse, c.ModemResetPulse) > 0, "a pin's time cannot be negative")
	require(c.Stuck > max(c.Hold, c.CancelHold), "the stuck time, %v, must be longer than the button's hold times", c.Stuck)
	return errors.Join(errs...)
}

// Wired reports whether any pin is.
func (c Config) Wired() bool { return len(c.wires()) > 0 }

// wire is a pin in its role.
type wire struct {
	Pin
	role    Role
	isInput bool
}

// wires returns the pins that are wired.
func (c Config) wires() []wire {
	var wired []wire
	for _, w := range []wire{
		{c.Button, Button, true},
		{c.CrashLine, CrashLine, true},
		{c.Ignition, Ignition, true},
		{c.StatusLamp, StatusLamp, false},
		{c.FaultLamp, FaultLamp, false},
		{c.RadioMute, RadioMute, false},
		{c.ModemPower, ModemPower, false},
		{c.ModemReset, ModemReset, false},
	} {
		if w.Name != "" {
			wired = append(wired, w)
		}
	}
	return wired
}

func (p Pin) level(active bool) gpio.Level { return active != p.ActiveLow }

func (p Pin) pull() gpio.Pull {
	switch {
	case p.Pull == PullUp, p.Pull == PullInactive && p.ActiveLow:
		return gpio.PullUp
	case p.Pull == PullDown, p.Pull == PullInactive:
		return gpio.PullDown
	case p.Pull == PullNone:
		return gpio.Float
	}
	return gpio.PullNoChange
}
