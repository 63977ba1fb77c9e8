package runner

import (
	"errors"
	"slices"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/sim/internal/words"
)

func pinSteps() []stepKind {
	return []stepKind{
		{"crash-wire", "active|inactive|alive, or period=TIME duty=PERCENT", "what the wire shows from now on, without a crash. " +
			"It starts `alive`: with the config's alive pattern, or else inactive", acts, parseCrashWire},
		{"pins", "gone|busy|stalled|ok [ROLE...]", "the pins of those roles, or all: their chip has gone, another program takes them " +
			"when they are free, or the unit does not get to read them", acts, parsePins},
	}
}

func parseCrashWire(_ *parser, args string) (action, error) {
	var v wave
	var alive, inactive bool
	err := words.Vocabulary{
		"active": words.Set(&v.active, true), "inactive": words.Set(&inactive, true), "alive": words.Set(&alive, true),
		"period": words.Duration(&v.Period, time.Millisecond), "duty": words.Int(&v.Duty, 1, 99),
	}.Read(args)
	steady := v.active || inactive || alive
	if err == nil && ((v.Period > 0) == steady || (v.Duty > 0) == steady) {
		err = errors.New("needs active, inactive or alive, or else both period= and duty=")
	}
	return does(func(w *world) {
		if alive {
			v.PWM = w.config.Pins.AlivePattern
		}
		w.board.crashWire.show(v)
	}), err
}

func parsePins(_ *parser, args string) (action, error) {
	word, rest := cutWord(args)
	change, err := choose(word, map[string]func(*mock.Pin){
		"gone":    func(p *mock.Pin) { p.SetBroken(true) },
		"busy":    func(p *mock.Pin) { p.SetBusy(true) },
		"stalled": func(p *mock.Pin) { p.SetStalled(true) },
		"ok": func(p *mock.Pin) {
			p.SetBroken(false)
			p.SetBusy(false)
			p.SetStalled(false)
		},
	})
	if err != nil {
		return nil, err
	}
	var roles []pins.Role
	known := words.Vocabulary{}
	for role := range (pins.Config{}).ByRole() {
		known[string(role)] = func(string) error {
			roles = append(roles, role)
			return nil
		}
	}
	return does(func(w *world) {
		for role, pin := range w.config.Pins.ByRole() {
			if wire := w.board.wires[pin.Name]; wire != nil && (roles == nil || slices.Contains(roles, role)) {
				change(wire)
			}
		}
	}), known.Read(rest)
}
