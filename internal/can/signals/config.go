// Package signals decides what the frames on a vehicle's bus mean: a crash, the
// ignition, the speed and the occupants. It is pure: frames and the time go in, and
// events come out. The unit, "ivs doctor" and "ivs can" all use it.
package signals

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/dbc"
)

// Config names the signals that a unit uses. Each may be nil.
type Config struct {
	Crash, Inhibit *Input
	Counter        *Input // in the message of Crash

	Ignition, Speed            *Input
	DeltaVX, DeltaVY, Rollover *Input
	Seats                      []*Input
}

// Input is a signal as the unit reads it.
type Input struct {
	*dbc.Signal
	// Yes lists the raw values that mean yes. If it is empty, all but zero do.
	Yes []int64

	unknown []int64
}

// NewInput takes the values that mean yes as names or raw numbers. Beside an error
// it returns the Input of the values that it could read, if there are any.
func NewInput(signal *dbc.Signal, yes ...string) (in *Input, err error) {
	in = &Input{Signal: signal}
	for _, text := range yes {
		raws, wrong := signal.Lookup(text)
		if in.Yes = append(in.Yes, raws...); err == nil {
			err = wrong
		}
	}
	if err != nil && in.Yes == nil {
		return nil, err
	}
	for _, v := range signal.Names {
		if meansUnknown(v.Name) && !slices.Contains(in.Yes, v.Raw) {
			in.unknown = append(in.unknown, v.Raw)
		}
	}
	return in, err
}

// Role is an Input with what it is used for, as the config calls that.
type Role struct {
	Name string
	*Input
}

// Roles lists the inputs that are set.
func (c *Config) Roles() []Role {
	roles := []Role{
		{"crash", c.Crash}, {"inhibit", c.Inhibit}, {"counter", c.Counter}, {"ignition", c.Ignition}, {"speed", c.Speed},
		{"delta_v_x", c.DeltaVX}, {"delta_v_y", c.DeltaVY}, {"rollover", c.Rollover},
	}
	for _, seat := range c.Seats {
		roles = append(roles, Role{"occupants", seat})
	}
	return slices.DeleteFunc(roles, func(r Role) bool { return r.Input == nil })
}

// IDs lists the identifiers of the messages that hold the inputs.
func (c *Config) IDs() (ids []hal.CANID) {
	for _, role := range c.Roles() {
		ids = append(ids, role.ID)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (in *Input) isKnown(raw int64) bool {
	value := in.Value(raw)
	return !slices.Contains(in.unknown, raw) && !math.IsNaN(value) && !math.IsInf(value, 0)
}

func (in *Input) isYes(raw int64) bool {
	if in.Yes == nil {
		return in.isKnown(raw) && in.Value(raw) != 0
	}
	return slices.Contains(in.Yes, raw)
}

// people is what a seat adds to the occupants: one for a listed value, or else the
// signal's own number.
func (in *Input) people(raw int64) float64 {
	switch {
	case in.Yes == nil:
		return math.Max(in.Value(raw), 0)
	case in.isYes(raw):
		return 1
	}
	return 0
}

const metrePerSecond = 3.6 // in km/h

// speedUnits are those other than km/h, with their factors to it.
var speedUnits = map[string]float64{
	"mph": 1.609344, "mi/h": 1.609344, "mileperhour": 1.609344, "milesperhour": 1.609344,
	"m/s": metrePerSecond, "m/sec": metrePerSecond, "mps": metrePerSecond, "meterpersecon": metrePerSecond, "meterpersecond": metrePerSecond,
	"cm/s": 0.036, "mm/s": 0.0036, "ft/s": 1.09728,
}

// kmh takes a signal with any other unit, or with none, as km/h.
func (in *Input) kmh(raw int64) float64 {
	unit := strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(in.Unit, " ", "")), "unit_")
	if factor, ok := speedUnits[unit]; ok {
		return in.Value(raw) * factor
	}
	return in.Value(raw)
}

func (r Role) describe(raw int64) string {
	value := strings.TrimSpace(strconv.FormatFloat(r.Value(raw), 'g', 8, 64) + " " + r.Unit)
	if name := r.NameOf(raw); name != "" {
		value = fmt.Sprintf("%d %q", raw, name)
	}
	switch isSpeed := r.Name == "speed" || strings.HasPrefix(r.Name, "delta_v"); {
	case r.Name == "counter":
		return value
	case !r.isKnown(raw):
		return value + ": unknown"
	case isSpeed && r.Unit == "km/h":
		return value
	case isSpeed:
		return fmt.Sprintf("%s: %.0f km/h", value, r.kmh(raw))
	case r.Name == "occupants":
		return fmt.Sprintf("%s: counts %.0f", value, r.people(raw))
	case r.isYes(raw):
		return value + ": yes"
	}
	return value + ": no"
}
