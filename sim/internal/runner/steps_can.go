package runner

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/internal/vcan"
)

// The values of can.port for the two ways to the bus.
const (
	canInterface = "can0"
	slcanPort    = "/dev/ttyCAN"
	canAdapter   = "slcan:" + slcanPort
)

var errNoBus = errors.New(`needs "can bus" in the set-up`)

func canSteps() []stepKind {
	return []stepKind{
		{"can bus", "[slcan]", "put the unit on [the simulator's bus](vehicle-bus.md#the-simulators-vehicle), by SocketCAN or a serial adapter", describes, parseBus},
		{"can crash", "[TIME] [delta-v-x=KM/H] [delta-v-y=KM/H] [rollover]", "signal a crash there, for 1 s unless told, and stop the vehicle", acts, parseBusCrash},
		{"can", "WORD...", vcan.ChangeWords, acts, parseBusChange},
		{"uds", "REQUEST -> RESPONSE", "ask as a tester does, in hexadecimal; `*` in the response stands for any bytes", acts, parseUDS},
	}
}

func parseBus(p *parser, args string) (_ action, err error) {
	p.setup.canPort, err = choose(cmp.Or(args, "socketcan"), map[string]string{"socketcan": canInterface, "slcan": canAdapter})
	return nil, err
}

// busWiring is the config for the bus, without the keys that the scenario sets itself.
func (p *parser) busWiring() (keys [][2]string) {
	if p.setup.canPort == "" {
		return nil
	}
	for _, key := range vcan.Settings(p.setup.canPort) {
		if p.setting(key[0]+".signal") == "" {
			keys = append(keys, key)
		}
	}
	return keys
}

// buildBus leaves a scenario that has no bus without the cost of its frames.
func (w *world) buildBus() {
	if w.setup.canPort == "" {
		return
	}
	w.bus = vcan.New(func() float64 { return w.gnss.Vehicle().Speed })
	if w.setup.canPort == canAdapter {
		w.bus.PlugAdapter(&w.serial, slcanPort)
	}
}

// canInterface gives a unit whose scenario has no bus one on which nobody sends.
func (w *world) canInterface() hal.CAN {
	if w.bus == nil {
		return new(mock.CAN)
	}
	return &w.bus.Interface
}

func onBus(p *parser, run action, err error) (action, error) {
	if err == nil && p.setup.canPort == "" {
		err = errNoBus
	}
	return run, err
}

func parseBusCrash(p *parser, args string) (action, error) {
	crash, err := vcan.ParseCrash(args)
	return onBus(p, does(func(w *world) {
		w.truth.cause(api.KindAutomatic, crash.Data())
		w.steer(w.gnss.Vehicle().Heading, 0)
		w.bus.Crash(crash)
	}), err)
}

func parseBusChange(p *parser, args string) (action, error) {
	change, err := vcan.ParseChange(args)
	return onBus(p, does(func(w *world) {
		if change.Ignition != nil {
			w.truth.switchIgnition(w.now(), *change.Ignition)
		}
		change.Apply(w.bus)
		w.noteSeats()
	}), err)
}

// noteSeats is needed after the ignition too, since the bus gives the occupants anew
// on each journey.
func (w *world) noteSeats() {
	if w.bus != nil {
		w.truth.cause("", api.Vehicle{Occupants: new(w.bus.Occupants())})
	}
}

func parseUDS(p *parser, args string) (action, error) {
	asked, wanted, _ := strings.Cut(strings.ToUpper(strings.ReplaceAll(args, " ", "")), "->")
	request, err := hex.DecodeString(asked)
	_, badResponse := hex.DecodeString(strings.ReplaceAll(wanted, "*", ""))
	if err != nil || badResponse != nil || len(request) == 0 || len(request) > vcan.MaxRequest || wanted == "" {
		return nil, fmt.Errorf("needs a request of up to %d bytes and its response, as in 22 F1 90 -> 62 F1 90 *", vcan.MaxRequest)
	}
	response := regexp.MustCompile("^" + strings.ReplaceAll(wanted, "*", "(..)*") + "$")
	return onBus(p, func(w *world) error {
		if asked == "31010201" {
			w.truth.cause(api.KindTest, api.Vehicle{})
		}
		got, err := w.diagnose(request)
		if err == nil && !response.MatchString(fmt.Sprintf("%X", got)) {
			err = fmt.Errorf("the response % X", got)
		}
		return err
	}, nil)
}

// diagnose keeps the scenario's appointments while it waits.
func (w *world) diagnose(request []byte) (response []byte, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		response, err = w.bus.Diagnose(request)
	}()
	for !w.failed() {
		select {
		case <-done:
			return response, err
		default:
			w.sleepUntil(w.now() + time.Millisecond)
		}
	}
	<-done
	return response, err
}
