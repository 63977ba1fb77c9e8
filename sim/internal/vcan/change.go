package vcan

import (
	"errors"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/candump"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/words"
)

// Crash is a signal of the airbag controller.
type Crash struct {
	DeltaVX, DeltaVY *int // nil if they are not available
	Rollover         bool

	length time.Duration
	isTest bool
}

// ParseCrash reads words such as "5s delta-v-x=-40 rollover".
func ParseCrash(text string) (Crash, error) {
	c := Crash{length: time.Second}
	kmh := func(n *int) words.Word { return words.Int(n, -1000, 1000) }
	err := words.Vocabulary{
		words.Number: words.Duration(&c.length, time.Millisecond),
		"delta-v-x":  environment.Optional(&c.DeltaVX, kmh), "delta-v-y": environment.Optional(&c.DeltaVY, kmh),
		"rollover": words.Set(&c.Rollover, true),
	}.Read(text)
	return c, err
}

// Data is what the crash tells a unit.
func (c Crash) Data() api.Vehicle {
	return api.Vehicle{DeltaVX: c.DeltaVX, DeltaVY: c.DeltaVY, Rollover: &c.Rollover}
}

// Crash sends two frames at once, as a controller does before its power may fail, and
// then one in each cycle.
func (v *Vehicle) Crash(c Crash) {
	v.change(func() {
		v.crash, v.crashUntil = c, time.Now().Add(c.length)
		v.sendAirbag()
	})
}

// ChangeWords lists what ParseChange takes.
const ChangeWords = "`ignition=on|off`, `occupants=N|unknown`, `airbag=ok|frozen|invalid|silent`, `stray` (one frame that tells of a crash), " +
	"`actuator-test`, `up`, `down`, `bus-off`, `adapter-resets`, and frames as cansend takes them"

// Change is anything but a crash that happens on the bus.
type Change struct {
	Ignition *bool // nil if it stays

	steps []func(*Vehicle)
}

// ParseChange reads the words of ChangeWords.
func ParseChange(text string) (Change, error) {
	var c Change
	vocabulary := c.vocabulary()
	for word := range strings.FieldsSeq(text) {
		read := vocabulary.Read
		if strings.Contains(word, "#") {
			read = c.readFrame
		}
		if err := read(word); err != nil {
			return c, err
		}
	}
	if c.steps == nil {
		return c, errors.New("needs a word such as occupants=2, or a frame such as 050#01A2")
	}
	return c, nil
}

func (c *Change) readFrame(word string) error {
	frame, err := candump.ParseFrame(word)
	if errors.Is(err, hal.ErrBusOff) || errors.Is(err, candump.ErrNoData) {
		return errors.New(word + " is no data frame")
	}
	c.steps = append(c.steps, func(v *Vehicle) { v.Send(frame) })
	return err
}

func (c *Change) vocabulary() words.Vocabulary {
	then := func(word words.Word, step func(*Vehicle)) words.Word {
		return func(value string) error {
			c.steps = append(c.steps, step)
			return word(value)
		}
	}
	bare := func(step func(*Vehicle)) words.Word { return then(words.Set(new(bool), true), step) }
	var airbag sender
	occupants := unknownOccupants
	return words.Vocabulary{
		"ignition": then(words.Choice(&c.Ignition, map[string]*bool{"on": new(true), "off": new(false)}),
			func(v *Vehicle) { v.change(func() { v.ignitionOff = !*c.Ignition }) }),
		"occupants": then(func(value string) error {
			if strings.EqualFold(value, "unknown") {
				return nil
			}
			return words.Int(&occupants, 0, 9)(value)
		}, func(v *Vehicle) { v.change(func() { v.occupants = occupants }) }),
		"airbag": then(words.Choice(&airbag, map[string]sender{"ok": sound, "frozen": frozen, "invalid": invalid, "silent": silent}),
			func(v *Vehicle) { v.change(func() { v.sender = airbag }) }),
		"stray":          bare((*Vehicle).stray),
		"actuator-test":  bare((*Vehicle).testActuators),
		"up":             bare(func(v *Vehicle) { v.setDown(false) }),
		"down":           bare(func(v *Vehicle) { v.setDown(true) }),
		"bus-off":        bare(func(v *Vehicle) { v.busOff() }),
		"adapter-resets": bare(func(v *Vehicle) { v.resetAdapters() }),
	}
}

// Apply makes the change.
func (c Change) Apply(v *Vehicle) {
	for _, step := range c.steps {
		step(v)
	}
}

// stray and testActuators leave a signal that is under way as it is.
func (v *Vehicle) stray() {
	v.change(func() {
		if until := v.crashUntil; !time.Now().Before(until) {
			v.crash, v.crashUntil = Crash{DeltaVX: new(-999), Rollover: true}, time.Now().Add(time.Hour)
			v.sendAirbag()
			v.crashUntil = until
		}
	})
}

func (v *Vehicle) testActuators() {
	v.change(func() {
		if !time.Now().Before(v.crashUntil) {
			v.crash, v.crashUntil = Crash{DeltaVX: new(-999), isTest: true}, time.Now().Add(2*time.Second)
		}
	})
}
