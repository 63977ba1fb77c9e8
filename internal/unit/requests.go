package unit

import (
	"errors"
	"fmt"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/modem"
)

// badRequest is an error in the request itself. Any other is a refusal.
type badRequest struct{ error }

// Do carries out a request of the control protocol, other than a watch.
func (u *Unit) Do(request api.Request) api.Response {
	response := api.Failure(api.CodeUnavailable, "the unit is stopping")
	u.call(func() { response = u.do(request) })
	return response
}

func (u *Unit) do(request api.Request) api.Response {
	response := api.Success()
	var err error
	switch request.Command {
	case api.CommandTrigger:
		// Bad data must not stop the call, so the good part of it is taken.
		good, leftOut := checkVehicle(request.Vehicle)
		if leftOut != nil {
			response.Warning = leftOut.Error()
		}
		u.updateVehicle(good)
		err = u.trigger(ecallsm.Kind(request.Kind))
	case api.CommandCancel:
		err = u.ask(ecallsm.Cancel{})
	case api.CommandDial:
		err = u.dial(request.Number)
	case api.CommandHangUp:
		err = u.ask(ecallsm.HangUp{})
	case api.CommandSet:
		err = u.setVehicle(request.Vehicle)
	case api.CommandStatus:
		response.Status = u.status()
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

// ask is feed for an event that the machine may refuse.
func (u *Unit) ask(event ecallsm.Event) error {
	actions := u.machine.Step(u.now(), event)
	u.performAll(actions)
	return refusalIn(actions)
}

func refusalIn(actions []ecallsm.Action) error {
	for _, action := range actions {
		if refusal, ok := action.(ecallsm.Refusal); ok {
			return refusal
		}
	}
	return nil
}

func (u *Unit) trigger(kind ecallsm.Kind) error {
	isECall := kind == ecallsm.Manual || kind == ecallsm.Automatic
	switch {
	case u.ims == nil && (u.cs == nil || isECall && !u.cfg.HasCS()):
		return errors.New("this bench has nowhere to call: set ims.pcscf, or modem.port and ecall.bench_number")
	case kind == ecallsm.Reconfiguration && u.target(kind, ecallsm.IMS) == "":
		return errors.New("there is no reconfiguration number, in the config or on the SIM")
	case kind != ecallsm.Automatic: // a new crash takes the place of a stored one
		u.resumeNow()
	}
	return u.ask(ecallsm.Trigger{Kind: kind})
}

func (u *Unit) dial(text string) error {
	number, err := modem.CleanNumber(text)
	switch {
	case err != nil:
		return badRequest{err}
	case u.cfg.Mode == config.Bench && u.network.modem.BenchRefuses(number):
		return fmt.Errorf("bench mode refuses %s, which could be an emergency number", number)
	case u.ims == nil && u.cs == nil:
		return errors.New("this bench has nowhere to call: set ims.pcscf or modem.port")
	}
	u.resumeNow()
	class := u.network.modem.Classify(number)
	actions := u.machine.Step(u.now(), ecallsm.Dial{
		Emergency: class.Emergency, Category: ecallsm.Category(class.Category), FromNetwork: class.FromNetwork,
	})
	if err = refusalIn(actions); err == nil {
		u.dialled = number
	}
	u.performAll(actions)
	return err
}
