package unit

import (
	"fmt"
	"log/slog"
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
)

// storeEvery is how many rounds of the self-test pass between writes to the store,
// which wear it.
const storeEvery = 10

// faults implements port.Faults.
type faults struct {
	events *publisher
	log    func() *slog.Logger
	list   []api.Fault
	lit    bool // the fault lamp

	silentDomain ecallsm.Domain // of the fault selftest.NoMedia
}

func (f *faults) check(item string, err error) { f.SetFault(item, selftest.Of(item, err)) }

func (f *faults) SetFault(item string, fault api.Fault) {
	i := slices.IndexFunc(f.list, func(listed api.Fault) bool { return listed.Item == item })
	switch sound := (fault == api.Fault{}); {
	case sound && i < 0:
	case sound:
		f.list = slices.Delete(f.list, i, i+1)
		f.log().Info("fault cleared", "item", item)
		f.events.Publish(api.Event{Event: api.EventFaultCleared, Item: item})
	case i >= 0:
		f.list[i] = fault
	default:
		f.list = append(f.list, fault)
		f.log().Warn("fault", "item", item, "cause", fault.Message, "cure", fault.Cure)
		f.events.Publish(api.Event{Event: api.EventFault, Item: item, Reason: fault.Message})
	}
}

func (f *faults) showOn(panel port.Panel) {
	if lit := len(f.list) > 0; lit != f.lit {
		f.lit = lit
		panel.ShowFault(lit)
	}
}

// checkSound makes a call without sound a fault, until a call of the same domain has some.
func (r *router) checkSound(event ecallsm.Event) {
	switch e, ok := event.(ecallsm.Sound); {
	case !ok || e.ID != r.machine.Status().Call:
	case e.State == ecallsm.SoundLost:
		r.faults.silentDomain = e.ID.Domain
		r.faults.check(selftest.NoMedia, fmt.Errorf("no sound arrived in a call over %s", e.ID.Domain))
	case e.State == ecallsm.SoundFlowing && e.ID.Domain == r.faults.silentDomain:
		r.faults.check(selftest.NoMedia, nil)
	}
}

func (r *router) scheduleSelfTest(round int) {
	r.loop.After(r.cfg.SelfTest, func() {
		r.selfTest(round == 0)
		r.scheduleSelfTest((round + 1) % storeEvery)
	})
}

func (r *router) selfTest(withStore bool) {
	for _, device := range r.devices {
		device.SelfTest()
	}
	if withStore {
		r.store.keeper.Probe()
		r.faults.check(selftest.Record, nil) // it was erased when it was found
	}
}
