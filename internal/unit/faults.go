package unit

import (
	"slices"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/internal/selftest"
)

// storeEvery is how many rounds of the self-test pass between writes to the store,
// which wear it.
const storeEvery = 10

// Report tells the self-test how a part outside the unit is: nil means sound.
func (u *Unit) Report(item string, err error) { u.mail.post(func() { u.check(item, err) }) }

func (u *Unit) startSelfTest() {
	for _, fault := range selftest.OfConfig(&u.cfg) {
		u.setFault(fault.Item, fault)
	}
	u.expectHeartbeat()
	u.voice.Check()
	u.scheduleSelfTest(1)
}

// scheduleSelfTest is for the parts that do not report their own faults.
func (u *Unit) scheduleSelfTest(round int) {
	u.after(u.cfg.SelfTest, func() {
		u.testDevices(round == 0)
		u.scheduleSelfTest((round + 1) % storeEvery)
	})
}

func (u *Unit) testDevices(withStore bool) {
	u.voice.Check()
	u.expireCrashData()
	if u.ims != nil {
		u.ims.selfTest()
	}
	if withStore {
		u.journal.Probe()
		u.check(selftest.Record, nil) // it was erased when it was found
	}
}

func (u *Unit) check(item string, err error) { u.setFault(item, selftest.Of(item, err)) }

// setFault raises an item's fault, or clears it if given the zero Fault.
func (u *Unit) setFault(item string, fault api.Fault) {
	// A fault that shows up during a call would tell a log of that call.
	log := u.log
	if u.incident.open || !u.atRest() {
		log = u.callLog
	}
	i := slices.IndexFunc(u.faults, func(f api.Fault) bool { return f.Item == item })
	switch sound := (fault == api.Fault{}); {
	case sound && i < 0, i >= 0 && u.faults[i] == fault:
		return
	case sound:
		u.faults = slices.Delete(u.faults, i, i+1)
		log.Info("fault cleared", "item", item)
		u.publish(api.Event{Event: api.EventFaultCleared, Item: item})
	case i >= 0:
		u.faults[i] = fault
	default:
		u.faults = append(u.faults, fault)
		log.Warn("fault", "item", item, "cause", fault.Message, "cure", fault.Cure)
		u.publish(api.Event{Event: api.EventFault, Item: item, Reason: fault.Message})
	}
	u.panel.ShowFault(len(u.faults) > 0)
}
