package unit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/msd"
)

const (
	// crashDataLife keeps the data of one bump out of the MSD of a later call.
	crashDataLife = 10 * time.Minute

	maxDeltaV      = 255 // Euro NCAP TB 040
	minDeltaVLimit = 100
)

// impacts are in the order of msd.Impact.
var impacts = []api.Impact{
	api.ImpactUnknown, api.ImpactNone, api.ImpactFront, api.ImpactRear, api.ImpactDriverSide, api.ImpactNonDriverSide, api.ImpactOther,
}

// vehicle is what the control socket has said, all of it valid.
type vehicle struct {
	api.Vehicle
	crashAt   time.Duration // when crash data last came
	heardAt   time.Duration // when anything last did
	heartbeat *time.Timer
}

// checkVehicle returns the valid fields, spelled the one way, and names the rest.
func checkVehicle(v api.Vehicle) (api.Vehicle, error) {
	var wrong []string
	if v.VIN != "" {
		vin, err := msd.ParseVIN(v.VIN)
		if v.VIN = vin.String(); err != nil {
			v.VIN, wrong = "", append(wrong, err.Error())
		}
	}
	checkRange(&v.Occupants, "occupants", 0, 255, &wrong)
	checkRange(&v.DeltaVLimit, "delta_v_limit", minDeltaVLimit, maxDeltaV, &wrong)
	checkWord(&v.Battery, "battery", []api.Battery{api.BatteryOK, api.BatteryLow, api.BatteryMissing}, &wrong)
	checkWord(&v.Impact, "impact", impacts, &wrong)
	if len(wrong) > 0 {
		return v, errors.New(strings.Join(wrong, "; "))
	}
	return v, nil
}

func checkRange(field **int, name string, low, high int, wrong *[]string) {
	if n := *field; n != nil && (*n < low || *n > high) {
		*field, *wrong = nil, append(*wrong, fmt.Sprintf("%s: %d is not from %d to %d", name, *n, low, high))
	}
}

func checkWord[T ~string](field *T, name string, choices []T, wrong *[]string) {
	word := T(strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(string(*field)))))
	if word != "" && !slices.Contains(choices, word) {
		word, *wrong = "", append(*wrong, fmt.Sprintf("%s: %.40q is none of %v", name, *field, choices))
	}
	*field = word
}

func (u *Unit) setVehicle(v api.Vehicle) error {
	checked, err := checkVehicle(v)
	if err != nil {
		return badRequest{err}
	}
	u.updateVehicle(checked)
	u.expectHeartbeat()
	return nil
}

func (u *Unit) updateVehicle(news api.Vehicle) {
	u.expireCrashData()
	v, before := &u.vehicle, u.message()
	v.Vehicle = api.Vehicle{
		VIN:         cmp.Or(news.VIN, v.VIN),
		Occupants:   cmp.Or(news.Occupants, v.Occupants),
		Battery:     cmp.Or(news.Battery, v.Battery),
		Impact:      cmp.Or(news.Impact, v.Impact),
		DeltaVX:     cmp.Or(news.DeltaVX, v.DeltaVX),
		DeltaVY:     cmp.Or(news.DeltaVY, v.DeltaVY),
		DeltaVLimit: cmp.Or(news.DeltaVLimit, v.DeltaVLimit),
		Rollover:    cmp.Or(news.Rollover, v.Rollover),
	}
	if describesCrash(news) {
		v.crashAt = u.now()
	}
	if u.incident.open && u.message() != before {
		u.incident.unsaved = true
	}
	if news.VIN != "" {
		u.check(selftest.VIN, nil)
	}
	switch news.Battery {
	case api.BatteryOK:
		u.check(selftest.Battery, nil)
	case api.BatteryLow, api.BatteryMissing:
		u.check(selftest.Battery, fmt.Errorf("the back-up battery is %s", news.Battery))
	}
}

// describesCrash leaves out the sensor's limit, which belongs to the vehicle.
func describesCrash(v api.Vehicle) bool {
	return v.Impact != "" || v.DeltaVX != nil || v.DeltaVY != nil || v.Rollover != nil
}

func (u *Unit) expireCrashData() {
	if !u.incident.open && u.now()-u.vehicle.crashAt > crashDataLife {
		u.vehicle.forgetCrash()
	}
}

func (v *vehicle) forgetCrash() { v.Impact, v.DeltaVX, v.DeltaVY, v.Rollover = "", nil, nil, nil }

// applyTo writes the data over what m has from the config or a stored incident.
func (v *vehicle) applyTo(m *msd.Message) {
	if vin, err := msd.ParseVIN(v.VIN); err == nil {
		m.VIN = vin
	}
	if v.Occupants != nil {
		m.Occupants = msd.Some(uint8(*v.Occupants))
	}
	if !describesCrash(v.Vehicle) {
		return
	}
	crash, err := m.Additional.EuroNCAP()
	if err != nil {
		crash = msd.EuroNCAP{RangeLimit: maxDeltaV}
	}
	if v.Impact != "" {
		crash.Impact = msd.Impact(slices.Index(impacts, v.Impact))
	}
	if v.Rollover != nil {
		crash.Rollover = msd.Some(*v.Rollover)
	}
	if v.DeltaVLimit != nil {
		crash.RangeLimit = uint8(*v.DeltaVLimit)
	}
	crash.DeltaVX, crash.DeltaVY = deltaV(v.DeltaVX, crash.DeltaVX), deltaV(v.DeltaVY, crash.DeltaVY)
	if block, err := crash.AdditionalData(); err == nil {
		m.Additional = block
	}
}

func deltaV(told *int, otherwise int16) int16 {
	if told == nil {
		return otherwise
	}
	return int16(min(max(*told, -maxDeltaV), maxDeltaV))
}

func (u *Unit) vehicleStatus() api.Vehicle {
	u.expireCrashData()
	v, m := u.vehicle.Vehicle, u.message()
	if m.VIN != (msd.VIN{}) {
		v.VIN = m.VIN.String()
	}
	if m.Occupants.Present {
		occupants := int(m.Occupants.Value)
		v.Occupants = &occupants
	}
	return v
}

// expectHeartbeat notes that the crash controller is there, and when it is due again.
func (u *Unit) expectHeartbeat() {
	v, limit := &u.vehicle, u.cfg.Vehicle.Heartbeat
	if limit == 0 {
		return
	}
	v.heardAt = u.now()
	u.check(selftest.CrashController, nil)
	if v.heartbeat != nil {
		v.heartbeat.Stop()
	}
	v.heartbeat = u.after(limit, func() {
		if u.now()-v.heardAt >= limit {
			u.check(selftest.CrashController, fmt.Errorf("nothing has been heard from it for %v", limit))
		}
	})
}
