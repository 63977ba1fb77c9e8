package unit

import (
	"errors"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/msd"
)

var errNotIdle = errors.New("a call is in hand, or an eCall's incident is open")

// diagnosis implements port.Diagnosis.
type diagnosis struct{ requests *requests }

func (d diagnosis) Status() (status api.Status) {
	d.requests.router.loop.Do(func() { status = *d.requests.status() })
	status.Position = nil
	status.Vehicle = api.Vehicle{VIN: status.Vehicle.VIN, Battery: status.Vehicle.Battery} // the rest may be an incident's
	return status
}

func (d diagnosis) Ignition() (on msd.Optional[bool]) {
	r := d.requests.router
	r.loop.Do(func() { on = r.machine.Ignition() })
	return on
}

func (d diagnosis) RunSelfTest() error {
	return d.whenIdle(func(r *router) error { r.selfTest(true); return nil })
}

func (d diagnosis) TestLoop(done func(error)) error {
	return d.whenIdle(func(r *router) error { r.cabin.TestLoop(done); return nil })
}

func (d diagnosis) TestCall() error {
	return d.whenIdle(func(*router) error { return d.requests.trigger(incident.Trigger{Kind: ecallsm.Test}) })
}

func (d diagnosis) PreviewMSD() (encoded []byte, err error) {
	err = d.whenIdle(func(r *router) (err error) {
		encoded, err = r.machine.Preview(r.now()).MarshalBinary()
		return err
	})
	return encoded, err
}

// whenIdle runs a job unless it could disturb or reveal an eCall, even a stored one.
func (d diagnosis) whenIdle(job func(*router) error) error {
	r, err := d.requests.router, errNotIdle
	r.loop.Do(func() {
		kind := r.machine.Stored().Incident.Calls.Kind
		if r.machine.Status().Phase.AtRest() && (kind == "" || kind == ecallsm.Test || kind == ecallsm.Reconfiguration) {
			err = job(r)
		}
	})
	return err
}
