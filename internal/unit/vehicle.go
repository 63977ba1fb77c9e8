package unit

import (
	"cmp"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

// vehicleInput implements port.Vehicle, by posting each report to the loop.
type vehicleInput struct{ requests *requests }

// post runs a job that nobody waits for, so only the log can be told of a refusal.
func (v vehicleInput) post(what string, job func(*router) error) {
	r := v.requests.router
	r.loop.Post(func() {
		if err := job(r); err != nil {
			r.log.Info("refused", "request", what, "cause", err.Error())
		}
	})
}

func (v vehicleInput) Crash(source incident.Source, atStartup bool, data api.Vehicle) {
	v.post("crash", func(r *router) error {
		if err := v.requests.canCall(ecallsm.Automatic); err != nil {
			return err
		}
		valid, leftOut := v.requests.read(data)
		refusal := r.step(incident.CrashSignal{Source: source, AtStartup: atStartup, Data: valid})
		if warning := v.requests.warningOn(valid); warning != "" {
			r.log.Warn(warning)
		}
		return cmp.Or(refusal, leftOut)
	})
}

func (v vehicleInput) CrashReleased(source incident.Source) {
	v.post("crash released", func(r *router) error { return r.step(incident.CrashReleased{Source: source}) })
}

func (v vehicleInput) SOS() {
	v.post("SOS", func(*router) error { return v.requests.trigger(incident.Trigger{Kind: ecallsm.Manual}) })
}

func (v vehicleInput) Cancel() {
	v.post("cancel", func(r *router) error { return r.step(incident.Call{Event: ecallsm.Cancel{}}) })
}

func (v vehicleInput) Ignition(on bool) {
	v.post("ignition", func(r *router) error {
		before := r.machine.Ignition()
		r.panel.SetIgnition(on)
		err := r.step(incident.Ignition{On: on})
		if on && before == msd.Some(false) {
			r.selfTest(true)
		}
		if on && before != msd.Some(true) && r.cfg.Audio.LoopTest {
			r.cabin.TestLoop(func(error) {}) // it reports its own fault, and gives way to a call
		}
		return err
	})
}

func (v vehicleInput) Speed(speed float64) {
	v.post("speed", func(r *router) error { r.locator.SetSpeed(speed); return nil })
}

func (v vehicleInput) Data(data api.Vehicle) {
	v.post("vehicle data", func(r *router) error {
		valid, leftOut := v.requests.read(data)
		return cmp.Or(r.step(incident.Update{Data: valid}), leftOut)
	})
}

func (v vehicleInput) SetFault(item string, fault api.Fault) {
	v.post("fault", func(r *router) error { r.faults.SetFault(item, fault); return nil })
}
