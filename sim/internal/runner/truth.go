package runner

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/vgnss"
)

// newCrashGap is so long after a crash that no unit may take another for the same.
const newCrashGap = 10 * time.Second

// truth is what really happened, against which every MSD is checked.
type truth struct {
	mu  sync.Mutex
	now func() time.Duration

	route        []leg
	told         []told
	ignition     []ignitionChange
	jumps        []time.Duration // of the system's clock
	claimedError float64         // the most metres that the receiver has owned up to, by its HDOP
	started      time.Duration   // when the firmware last did

	// triggers are those that the unit has announced, but for the ones that were cancelled.
	triggers []trigger
	built    []builtMSD
}

// leg is a straight part of the route, from where it begins.
type leg struct {
	at time.Duration
	vgnss.Vehicle
}

// told is what the vehicle has told the unit. Its kind is empty without a trigger.
type told struct {
	at   time.Duration
	kind api.Kind
	api.Vehicle
}

type ignitionChange struct {
	at time.Duration
	on bool
}

type trigger struct {
	at    time.Duration
	kind  api.Kind
	heard bool // a PSAP has an MSD of it
}

// builtMSD is one that the unit has handed to a call.
type builtMSD struct {
	msd.Message
	trigger time.Duration // the latest at that time
}

func (t *truth) begin(w *world) { t.now, t.route = w.now, []leg{{0, w.setup.start}} }

func (t *truth) change(change func(*truth)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(t)
}

// cause notes what the vehicle has told the unit.
func (t *truth) cause(kind api.Kind, data api.Vehicle) {
	t.change(func(t *truth) { t.told = append(t.told, told{t.now(), kind, data}) })
}

func (t *truth) switchIgnition(at time.Duration, on bool) {
	t.change(func(t *truth) { t.ignition = append(t.ignition, ignitionChange{at, on}) })
}

// follow takes an event of the unit.
func (t *truth) follow(e api.Event) {
	t.change(func(t *truth) {
		switch n := len(t.triggers); {
		case e.Event == api.EventTriggered:
			t.triggers = append(t.triggers, trigger{at: t.now(), kind: e.Kind})
		case e.Event == api.EventEnded && e.Reason == string(ecallsm.Cancelled) && n > 0 && t.triggers[n-1].kind == e.Kind:
			t.triggers = t.triggers[:n-1]
		}
	})
}

func (t *truth) latest() trigger {
	if len(t.triggers) == 0 {
		return trigger{}
	}
	return t.triggers[len(t.triggers)-1]
}

func (t *truth) count() (triggers int) {
	t.change(func(t *truth) { triggers = len(t.triggers) })
	return triggers
}

func (t *truth) isHeard() (heard bool) {
	t.change(func(t *truth) { heard = t.latest().heard })
	return heard
}

func (t *truth) isNewCrash() (isNew bool) {
	t.change(func(t *truth) {
		isNew = !slices.ContainsFunc(t.told, func(c told) bool { return c.kind == api.KindAutomatic && t.now()-c.at < newCrashGap }) &&
			(t.latest().kind != api.KindAutomatic || t.now()-t.latest().at >= newCrashGap)
	})
	return isNew
}

// onBuiltMSD judges an MSD at the instant that it is made, which a PSAP cannot know: the
// vehicle may drive far while the network holds it up.
func (w *world) onBuiltMSD(encoded []byte) {
	m, err := msd.Decode(encoded)
	wrong, vehicle := fmt.Sprint(err), w.gnss.Vehicle()
	w.truth.change(func(t *truth) {
		if err == nil {
			wrong = inspection{t, m, &w.config, w.setup.date, vehicle}.wrong()
			t.built = append(t.built, builtMSD{m, t.latest().at})
		}
	})
	w.failIfWrong(wrong)
}

// onMSD takes one that has reached a PSAP.
func (w *world) onMSD(e imscore.Event) {
	entry, wrong := annotate.MSD(e), fmt.Sprint(e.Err)
	if e.Err == nil {
		entry.Fields = append(entry.Fields, w.msdFields(e.Decoded)...)
		wrong = "one that the unit never built"
	}
	w.truth.change(func(t *truth) {
		for _, built := range t.built {
			if e.Err != nil || built.Message != e.Decoded {
				continue
			}
			if wrong = ""; len(t.triggers) > 0 && built.trigger == t.latest().at {
				t.triggers[len(t.triggers)-1].heard = true
			}
		}
	})
	w.add(entry)
	w.failIfWrong(wrong)
}

func (w *world) failIfWrong(wrong string) {
	if wrong != "" {
		w.fail(Failure{Expected: "no wrong MSD", Seen: wrong})
	}
}
