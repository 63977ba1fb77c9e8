//go:build !tinygo

package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ecall/ecall/api"
)

// vehicleData gathers vehicle data from flags and from KEY=VALUE arguments.
type vehicleData struct {
	api.Vehicle
	pairs []string // from flags
}

type vehicleKey struct {
	name, usage string
	set         func(string) error
}

func (d *vehicleData) keys() []vehicleKey {
	v := &d.Vehicle
	return []vehicleKey{
		{"vin", "the vehicle identification `NUMBER`", setText(&v.VIN)},
		{"occupants", "the `NUMBER` of people on board; 255 is unknown", setNumber(&v.Occupants)},
		{"battery", "the back-up battery's `STATE`: ok, low or missing", setText(&v.Battery)},
		{"impact", "the `PLACE`: front, rear, driver_side, non_driver_side, other, none or unknown", setText(&v.Impact)},
		{"delta-v-x", "the `CHANGE` of velocity along the vehicle, -255 to 255", setNumber(&v.DeltaVX)},
		{"delta-v-y", "the `CHANGE` of velocity across it", setNumber(&v.DeltaVY)},
		{"delta-v-limit", "the greatest `CHANGE` that the sensor measures, 100 to 255", setNumber(&v.DeltaVLimit)},
		{"additional-oid", "the relative `OID` of a block of additional data in a format of your own, or none to remove it", setText(&v.AdditionalOID)},
		{"additional-data", "that block, in `HEX`", setText(&v.AdditionalData)},
		{"rollover", "whether the vehicle rolled over; --rollover=false says that it did not", setFlag(&v.Rollover)},
	}
}

func vehicleFlags(flags *flag.FlagSet) *vehicleData {
	d := new(vehicleData)
	for _, key := range d.keys() {
		declare := flags.Func
		if key.name == "rollover" {
			declare = flags.BoolFunc
		}
		declare(key.name, key.usage, func(value string) error {
			d.pairs = append(d.pairs, key.name+"="+value)
			return nil
		})
	}
	return d
}

// read takes every pair that it can, and names the rest.
func (d *vehicleData) read(args []string) error {
	var errs []error
	keys := d.keys()
	for _, pair := range slices.Concat(d.pairs, args) {
		name, value, isPair := strings.Cut(pair, "=")
		name = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
		i := slices.IndexFunc(keys, func(k vehicleKey) bool { return k.name == name })
		if i < 0 || !isPair {
			errs = append(errs, fmt.Errorf("%q is not KEY=VALUE with a key that --help lists", pair))
		} else if err := keys[i].set(strings.TrimSpace(value)); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
	}
	return errors.Join(errs...)
}

func setText[T ~string](field *T) func(string) error {
	return func(text string) error {
		*field = T(text)
		return nil
	}
}

// setNumber rounds a measured value to the whole number that the MSD has.
func setNumber(field **int) func(string) error {
	return func(text string) error {
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || !(math.Abs(n) <= math.MaxInt32) {
			return fmt.Errorf("%q is not a number", text)
		}
		*field = new(int(math.Round(n)))
		return nil
	}
}

func setFlag(field **bool) func(string) error {
	return func(text string) error {
		on, err := strconv.ParseBool(strings.NewReplacer("yes", "true", "no", "false").Replace(strings.ToLower(text)))
		if err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
		*field = &on
		return nil
	}
}
