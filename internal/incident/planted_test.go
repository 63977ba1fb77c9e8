package incident

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/testenv"
)

// spoiler changes the machine just after a step.
type spoiler func(before, m *Machine)

func always(change func(*Machine)) spoiler {
	return func(_, m *Machine) {
		change(m)
	}
}

// atNewIncident is given the incident that a trigger has just replaced.
func atNewIncident(change func(earlier report, m *Machine)) spoiler {
	return func(before, m *Machine) {
		if before.current.open && m.current.open && before.current.began != m.current.began {
			change(before.current, m)
		}
	}
}

var plantedBugs = []struct {
	name, property string
	spoil          spoiler
}{
	{"a crash on record hides one at boot", "no cause without an eCall", always(func(m *Machine) {
		if m.stored.Incident.MSD.Automatic {
			m.stored.Vehicle.Latched = Wire
		}
	})},
	{"the incident is not stored", "no cause without an eCall", always(func(m *Machine) { m.stored.Incident = Record{} })},
	{"the latch is not stored", "no eCall without a cause", always(func(m *Machine) { m.stored.Vehicle.Latched = 0 })},
	{"the ignition is not stored", "no eCall without a cause", always(func(m *Machine) { m.stored.Incident.IgnitionOff = false })},
	{"an incident that comes back has lost its date", "no position is stored", always(func(m *Machine) { m.displaced.assumedDate = time.Time{} })},
	{"crash data outlives its trigger", "an MSD has its own", atNewIncident(func(earlier report, m *Machine) {
		m.current.crash = earlier.crash.with(m.current.crash)
	})},
	{"a second crash keeps the first's time", "an MSD has its own", atNewIncident(func(earlier report, m *Machine) {
		m.current.base.Timestamp = earlier.base.Timestamp
	})},
	{"a timestamp of 0 is final", "an MSD has its own", always(func(m *Machine) { m.current.dated = m.current.open })},
	{"occupants never lapse", "an MSD has its own", always(func(m *Machine) { m.vehicle.occupantsStale = false })},
	{"a cancelled SOS is kept", "an MSD has its own", always(func(m *Machine) { m.displaced = m.current })},
	{"a wreck stays trusted", "a position is true", always(func(m *Machine) {
		m.current.position.Location.Trusted = m.current.base.Automatic && m.current.position.Location.Known()
	})},
	{"nothing is kept at ignition-off", "a position is true", always(func(m *Machine) { m.stored.Vehicle.Parked = msd.Location{} })},
	{"the parked position is never erased", "no position is stored", func(before, m *Machine) {
		m.stored.Vehicle.Parked = cmp.Or(m.stored.Vehicle.Parked, before.stored.Vehicle.Parked)
	}},
}

func TestEachPropertyCatchesAPlantedBug(t *testing.T) {
	testenv.SkipIfSlowed(t)
	caught := map[string]bool{}
	for i, planted := range plantedBugs {
		p := properties[slices.IndexFunc(properties, func(p property) bool { return strings.HasPrefix(p.name, planted.property) })]
		broken, _ := explore(i+1, 5, p)
		assert.NotEmpty(t, broken, planted.name)
		t.Log(planted.name+":", broken)
		caught[p.name] = true
	}
	assert.Len(t, caught, len(properties), "a property has no planted bug")
}
