package pins

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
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
	CrashLevel CrashSignal = "level" // the wire turns active
	CrashPulse CrashSignal = "pulse" // it gives a number of pulses
	CrashPWM   CrashSignal = "pwm"   // it changes from one pattern to another
)

// Armed says when the crash wire counts.
type Armed string

// The ways of arming.
const (
	ArmedAlways     Armed = "always"
	ArmedByIgnition Armed = "ignition"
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
	Stuck        time.Duration // after which the button or the crash wire is faulty

	CrashSignal CrashSignal
	CrashFilter time.Duration // shorter spikes and gaps are ignored
	CrashPulses int           // that make a crash; with CrashPWM, cycles
	CrashGap    time.Duration // of rest that ends one signal

	AlivePattern, CrashPattern PWM
	Tolerance                  int           // per cent of each phase
	Silence                    time.Duration // with neither pattern, that is a fault
	StartGrace                 time.Duration // for that fault, after start-up and ignition-on

	Armed     Armed
	ArmedHold time.Duration // after ignition-off

	LampCheck       time.Duration
	ModemPowerPulse time.Duration
	ModemResetPulse time.Duration
}

// Defaults returns a Config with no pins and the usual timing. No standard sets
// these values. What depends on other settings of the crash wire stays zero.
func Defaults() Config {
	c := Config{}.withDefaults()
	c.CrashSignal, c.CrashFilter, c.CrashPulses = "", 0, 0
	return c
}

func (c Config) withDefaults() Config {
	c.Debounce = cmp.Or(c.Debounce, 30*time.Millisecond)
	c.Hold = cmp.Or(c.Hold, time.Second)
	c.CancelHold = cmp.Or(c.CancelHold, 2*time.Second)
	c.CancelWindow = cmp.Or(c.CancelWindow, 10*time.Second)
	c.Stuck = cmp.Or(c.Stuck, 30*time.Second)
	if c.AlivePattern != (PWM{}) || c.CrashPattern != (PWM{}) {
		c.CrashSignal = cmp.Or(c.CrashSignal, CrashPWM) // as a level, the alive pattern would call
	}
	c.CrashSignal = cmp.Or(c.CrashSignal, CrashLevel)
	switch c.CrashSignal {
	case CrashLevel:
		c.CrashPulses = min(c.CrashPulses, 1)
	case CrashPWM:
		c.CrashFilter, c.CrashPulses = cmp.Or(c.CrashFilter, time.Millisecond), cmp.Or(c.CrashPulses, 3)
	}
	c.CrashFilter = cmp.Or(c.CrashFilter, 10*time.Millisecond)
	c.CrashPulses = cmp.Or(c.CrashPulses, 1)
	c.CrashGap = cmp.Or(c.CrashGap, time.Second)
	c.Tolerance = cmp.Or(c.Tolerance, 20)
	c.Silence = cmp.Or(c.Silence, 2*time.Second)
	c.StartGrace = cmp.Or(c.StartGrace, 5*time.Second)
	c.Armed = cmp.Or(c.Armed, ArmedAlways)
	c.ArmedHold = cmp.Or(c.ArmedHold, 5*time.Second)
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
	require(slices.Contains([]CrashSignal{CrashLevel, CrashPulse, CrashPWM}, c.CrashSignal),
		"the crash signal is %q: it must be level, pulse or pwm", c.CrashSignal)
	require(c.CrashPulses > 0, "a crash needs at least one pulse")
	require(min(c.Debounce, c.Hold, c.CancelHold, c.CancelWindow, c.CrashFilter, c.CrashGap, c.Silence, c.StartGrace, c.ArmedHold,
		c.LampCheck, c.ModemPowerPulse, c.ModemResetPulse) > 0, "a pin's time cannot be negative")
	require(c.Stuck > max(c.Hold, c.CancelHold), "the stuck time, %v, must be longer than the button's hold times", c.Stuck)
	return errors.Join(append(errs, c.validatePatterns())...)
}

func (c Config) validatePatterns() error {
	alive, crash := c.AlivePattern, c.CrashPattern
	switch {
	case c.CrashSignal != CrashPWM && (alive != PWM{} || crash != PWM{}):
		return fmt.Errorf(`the crash wire has a pattern, but its signal is %q and not "pwm"`, c.CrashSignal)
	case c.CrashSignal != CrashPWM:
		return nil
	case crash.Period <= 0 || crash.Duty <= 0:
		return errors.New(`the signal "pwm" needs crash_period and crash_duty`)
	case (alive.Period > 0) != (alive.Duty > 0):
		return errors.New("alive_period and alive_duty go together")
	case alive.Period > 0 && alive.overlaps(crash, c.Tolerance):
		return fmt.Errorf("the alive and crash patterns cannot be told apart with a tolerance of %d %%", c.Tolerance)
	}
	for _, pattern := range []PWM{alive, crash} {
		active, inactive := pattern.phases()
		if shortest := min(active, inactive); pattern.Period > 0 && c.CrashFilter > shortest/2 {
			return fmt.Errorf("the crash filter, %v, must be at most half of a pattern's phase of %v", c.CrashFilter, shortest)
		}
	}
	return nil
}

// Wired reports whether any pin is.
func (c Config) Wired() bool { return len(c.wires()) > 0 }

// wire is a pin in its role.
type wire struct {
	Pin
	role    Role
	isInput bool
}

// ByRole returns the pin of every role, wired or not.
func (c Config) ByRole() map[Role]Pin {
	pins := map[Role]Pin{}
	for _, w := range c.roles() {
		pins[w.role] = w.Pin
	}
	return pins
}

// wires returns the pins that are wired.
func (c Config) wires() []wire {
	return slices.DeleteFunc(c.roles(), func(w wire) bool { return w.Name == "" })
}

func (c Config) roles() []wire {
	return []wire{
		{c.Button, Button, true},
		{c.CrashLine, CrashLine, true},
		{c.Ignition, Ignition, true},
		{c.StatusLamp, StatusLamp, false},
		{c.FaultLamp, FaultLamp, false},
		{c.RadioMute, RadioMute, false},
		{c.ModemPower, ModemPower, false},
		{c.ModemReset, ModemReset, false},
	}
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
