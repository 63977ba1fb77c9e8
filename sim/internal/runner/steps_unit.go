package runner

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/sim/internal/words"
)

func unitSteps() []stepKind {
	return []stepKind{
		{"title", "TEXT", "what `ivsim list` and the reports show", describes,
			func(p *parser, text string) (action, error) { p.Title = text; return nil, nil }},
		{"needs amr", "", "skip the scenario in a build without AMR", describes, parseNeedsAMR},
		{"config", "KEY = VALUE", "any key of the unit's config, dotted, as in `config timers.t9 = 10m`", describes, parseConfig},
		{"kernel no-esp", "", "the unit's kernel lacks IPsec", describes,
			func(p *parser, args string) (action, error) { p.setup.noESP = true; return plain(nil)(p, args) }},
		{"power on", "[no-clock]", "boot the unit; with `no-clock` it wakes up in 1970", acts, parsePowerOn},
		{"power off", "", "cut the power of the unit and its modem", acts, plain((*world).powerOff)},
		{"restart", "", "kill the firmware and start it again; the system and the modem run on", acts, plain((*world).restart)},
		{"clock", "+TIME|-TIME", "make the system's date jump", acts, parseClock},
		{"storage", "ok|full|read-only|missing", "the condition of the state folder", acts, oneOf(
			map[string]error{"ok": nil, "full": mock.ErrFull, "read-only": mock.ErrReadOnly, "missing": fs.ErrNotExist},
			func(w *world, fault error) { w.board.storageFault = fault; w.board.storage.Fail(fault) })},
		{"storage slow", "TIME", "each write takes this long", acts,
			timed(func(w *world, d time.Duration) { w.board.storage.SetDelay(d) })},
		{"storage corrupt", "", "flip bits in every file", acts, plain((*world).corruptStorage)},
		{"storage dies", "N", "only so many more bytes and renames reach the medium, until the next `power on`", acts, parseStorageDies},
	}
}

func haveAMR() bool { return slices.Contains(codec.Available(), codec.AMRWB) }

func parseNeedsAMR(p *parser, args string) (action, error) {
	if !haveAMR() {
		p.setup.skip = `this build has no AMR; "make build" gives one that has`
	}
	return plain(nil)(p, args)
}

func parseConfig(p *parser, args string) (action, error) {
	key, value, _ := strings.Cut(args, "=")
	key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
	if key == "" || value == "" {
		return nil, errors.New("needs a key and a value, as in timers.t9 = 10m")
	}
	if !strings.ContainsAny(value[:1], `"'[`) {
		value = strconv.Quote(value)
	}
	p.settings = append(p.settings, setting{p.line, key, value})
	return nil, nil
}

func parsePowerOn(p *parser, args string) (action, error) {
	p.started = true
	hasClock := true
	return func(w *world) error { return w.powerOn(hasClock) },
		words.Vocabulary{"no-clock": words.Set(&hasClock, false)}.Read(args)
}

func parseClock(_ *parser, args string) (action, error) {
	jump, err := time.ParseDuration(args)
	if err != nil {
		return nil, errors.New("needs a jump such as +2h or -8760h")
	}
	return does(func(w *world) {
		w.board.clock.Set(w.board.clock.Wall().Add(jump))
		w.truth.change(func(t *truth) { t.jumps = append(t.jumps, jump) })
	}), nil
}

func parseStorageDies(_ *parser, args string) (action, error) {
	var steps int
	return does(func(w *world) { w.board.storage.CutPowerAfter(steps) }), words.Int(&steps, 0, 1<<20)(args)
}

func (w *world) corruptStorage() error {
	storage := &w.board.storage
	files := storage.Files()
	if len(files) == 0 {
		return errors.New("the state folder is empty")
	}
	if w.board.unit == nil { // bits flip without power too
		storage.Fail(nil)
		defer storage.Fail(mock.ErrPowerCut)
	}
	for name, data := range files {
		data = bytes.Clone(data)
		for i := len(data) / 2; i < len(data); i += 7 {
			data[i] ^= 0x10
		}
		if err := storage.WriteFile(name, data); err != nil {
			return err
		}
	}
	return nil
}
