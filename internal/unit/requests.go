package unit

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// badRequest is an error in the request itself. Any other is a refusal.
type badRequest struct{ error }

const noDeltaV = "a delta-V that was not given is sent as 0, since Euro NCAP's format cannot leave it out"

// requests carries out what the occupants and the rest of the vehicle ask for, on the loop.
type requests struct {
	router    *router
	battery   api.Battery
	heartbeat *time.Timer // runs until the crash controller is overdue
}

func newRequests(r *router) *requests {
	q := &requests{router: r}
	q.expectHeartbeat()
	return q
}

func (q *requests) do(request api.Request) api.Response {
	r, response := q.router, api.Success()
	var err error
	switch request.Command {
	case api.CommandTrigger:
		// Bad data must not stop the call, so the good part of it is taken.
		data, leftOut := q.read(request.Vehicle)
		if err = q.trigger(incident.Trigger{Kind: ecallsm.Kind(request.Kind), Data: data}); leftOut != nil {
			response.Warning = leftOut.Error()
		}
		response.Warning = joinWarnings(response.Warning, q.warningOn(data))
	case api.CommandSet:
		response.Warning, err = q.set(request.Vehicle)
	case api.CommandCancel:
		err = r.step(incident.Call{Event: ecallsm.Cancel{}})
	case api.CommandDial:
		err = q.dial(request.Number)
	case api.CommandHangUp:
		err = r.step(incident.Call{Event: ecallsm.HangUp{}})
	case api.CommandStatus:
		response.Status = q.status()
	case api.CommandMSD:
		response.MSD, err = q.openMSD()
	default:
		err = badRequest{fmt.Errorf("unknown command %.40q", request.Command)}
	}
	switch {
	case errors.As(err, new(badRequest)), errors.Is(err, ecallsm.ErrKind):
		return api.Failure(api.CodeBadRequest, err.Error())
	case err != nil:
		return api.Failure(api.CodeRefused, err.Error())
	}
	return response
}

func joinWarnings(a, b string) string {
	if a == "" || b == "" {
		return a + b
	}
	return a + "; " + b
}

func (q *requests) trigger(t incident.Trigger) error {
	if err := q.canCall(t.Kind); err != nil {
		return err
	}
	return q.router.step(t)
}

// canCall refuses a kind of call that the config gives no way to make.
func (q *requests) canCall(kind ecallsm.Kind) error {
	switch r, isECall := q.router, kind == ecallsm.Manual || kind == ecallsm.Automatic; {
	case r.packet == nil && (r.circuit == nil || isECall && !r.cfg.HasCS()):
		return errors.New("this unit has nowhere to call: set ims.pcscf, or modem.port and on a bench ecall.bench_number")
	case kind == ecallsm.Reconfiguration && r.target(kind, ecallsm.IMS) == "":
		return errors.New("there is no reconfiguration number, in the config or on the SIM")
	}
	return nil
}

func (q *requests) dial(text string) error {
	r := q.router
	number, err := modem.CleanNumber(text)
	if err != nil {
		return badRequest{err}
	}
	radio := r.radio.Status()
	if r.cfg.Mode == config.Bench && radio.BenchRefuses(number) {
		return fmt.Errorf("bench mode refuses %s, which could be an emergency number", number)
	}
	if err = q.canCall(ecallsm.Ordinary); err != nil {
		return err
	}
	class, before := radio.Classify(number), r.dialled
	r.dialled = number
	if err = r.step(incident.Call{Event: ecallsm.Dial{Emergency: class.Emergency, Category: class.Category, FromNetwork: class.FromNetwork}}); err != nil {
		r.dialled = before
	}
	return err
}

// set takes all of the values or none.
func (q *requests) set(v api.Vehicle) (warning string, err error) {
	if _, _, err = readVehicle(v); err != nil {
		return "", badRequest{err}
	}
	data, _ := q.read(v)
	q.expectHeartbeat()
	err = q.router.step(incident.Update{Data: data})
	return q.warningOn(data), err
}

// read returns the valid data, after the self-test has had its share.
func (q *requests) read(v api.Vehicle) (incident.Data, error) {
	data, battery, err := readVehicle(v)
	faults := q.router.faults
	if data.VIN != (msd.VIN{}) {
		faults.check(selftest.VIN, nil)
	}
	switch q.battery = cmp.Or(battery, q.battery); battery {
	case api.BatteryOK:
		faults.check(selftest.Battery, nil)
	case api.BatteryLow, api.BatteryMissing:
		faults.check(selftest.Battery, fmt.Errorf("the back-up battery is %s", battery))
	}
	return data, err
}

// warningOn says what the MSD cannot tell truly of data that has just been given.
func (q *requests) warningOn(given incident.Data) string {
	switch all := q.router.machine.Data(q.router.now()); {
	case given.Crash == incident.CrashData{} && !given.Additional.Present, all.Crash == incident.CrashData{}:
	case all.Additional.Value.Present():
		return "the crash data is not sent, since an MSD has room for one block of additional data"
	case all.Crash.LacksDeltaV():
		return noDeltaV
	}
	return ""
}

func (q *requests) openMSD() (string, error) {
	message, _, open := q.router.machine.Report()
	if !open {
		return "", errors.New("no incident is open")
	}
	encoded, _ := incident.Encode(message) // the call reports what had to be left out
	return fmt.Sprintf("%X", encoded), nil
}

// expectHeartbeat notes that the crash controller is there, and when it is due again.
func (q *requests) expectHeartbeat() {
	r, limit := q.router, q.router.cfg.Vehicle.Heartbeat
	if limit == 0 {
		return
	}
	r.faults.check(selftest.CrashController, nil)
	if q.heartbeat != nil {
		q.heartbeat.Stop()
	}
	var this *time.Timer
	this = r.loop.After(limit, func() {
		if q.heartbeat == this {
			r.faults.check(selftest.CrashController, fmt.Errorf("nothing has been heard from it for %v", limit))
		}
	})
	q.heartbeat = this
}
