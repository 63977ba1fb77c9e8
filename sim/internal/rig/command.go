package rig

import (
	"context"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/vcan"
	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

// patience is how long a command waits for the unit.
const patience = 5 * time.Second

type action = func(ctx context.Context, r *Rig, args string) error

var commands = []struct {
	name, args, summary string
	run                 action
}{
	{"sos", "", "start a manual eCall", plain(func(ctx context.Context, r *Rig) error { return r.trigger(ctx, api.KindManual) })},
	{"crash", "", "stop the vehicle, and start an automatic eCall", plain(func(ctx context.Context, r *Rig) error {
		r.park()
		return r.trigger(ctx, api.KindAutomatic)
	})},
	{"cancel", "", "call off a manual eCall", plain(func(ctx context.Context, r *Rig) error { return r.unit.Cancel(ctx) })},
	{"drive", "[speed=KM/H] [heading=DEGREES]", "set off, or turn",
		parsed(environment.ParseDrive, func(r *Rig, d environment.Drive) { r.gnss.Steer(d.From(r.gnss.Vehicle())) })},
	{"park", "", "stop", always((*Rig).park)},
	{"gnss", "WORD...", "change the receiver, as in a scenario", parsed(environment.ParseReception, func(r *Rig, c environment.Reception) { c.Apply(r.gnss) })},
	{"can crash", "[TIME] [WORD...]", "stop the vehicle, and signal a crash on its bus, likewise", parsed(vcan.ParseCrash, func(r *Rig, c vcan.Crash) {
		r.park()
		r.bus.Crash(c)
	})},
	{"can", "WORD...|FRAME...", "change the bus, or send frames, likewise", parsed(vcan.ParseChange, func(r *Rig, c vcan.Change) { c.Apply(r.bus) })},
	{"sim", "none|WORD...", "change the card, likewise", parsed(environment.ParseSIM, func(r *Rig, s *vmodem.SIM) { r.modem.SetSIM(s) })},
	{"coverage", "none|WORD...", "change what the modem sees of the air, likewise",
		parsed(environment.ParseCoverage, func(r *Rig, c vmodem.Coverage) { r.modem.SetCoverage(c) })},
	{"cs", "ANSWER[, ANSWER...]", "set how circuit-switched calls are treated, likewise",
		parsed(environment.ParsePlan, func(r *Rig, p environment.Plan) { r.exchange.SetPlan(p) })},
	{"call-back cs", "", "call the unit's modem", plain(func(_ context.Context, r *Rig) error { return r.exchange.CallBack(r.modem) })},
	{"modem hangs", "", "make it mute until a reset command", always(func(r *Rig) { r.modem.Hang(vmodem.UntilSoftReset) })},
	{"modem habits", "[WORD...]", "give it habits of real modules, as in a scenario", func(_ context.Context, r *Rig, args string) error {
		habits, err := environment.ParseHabits(vmodem.HabitsOf(r.config.Dialect), args)
		if err == nil {
			r.modem.SetHabits(habits)
		}
		return err
	}},
	{"modem restarts", "", "make it restart by itself", always(func(r *Rig) { r.modem.Restart() })},
	{"modem vanishes", "TIME", "take its ports away for that long", parsed(environment.ParseTime, func(r *Rig, d time.Duration) { r.modem.Vanish(d) })},
}

func plain(run func(context.Context, *Rig) error) action {
	return func(ctx context.Context, r *Rig, args string) error {
		if err := words.Vocabulary(nil).Read(args); err != nil {
			return err
		}
		return run(ctx, r)
	}
}

func always(run func(*Rig)) action {
	return plain(func(_ context.Context, r *Rig) error {
		run(r)
		return nil
	})
}

func parsed[T any](parse func(string) (T, error), apply func(*Rig, T)) action {
	return func(_ context.Context, r *Rig, args string) error {
		value, err := parse(args)
		if err == nil {
			apply(r, value)
		}
		return err
	}
}

func (r *Rig) park() { r.gnss.Steer(r.gnss.Vehicle().Heading, 0) }

func (r *Rig) trigger(ctx context.Context, kind api.Kind) error {
	_, err := r.unit.Trigger(ctx, kind, api.Vehicle{})
	return err
}

// Commands describes the lines that Do takes.
func Commands() (usages []imscore.Usage) {
	for _, c := range commands {
		usages = append(usages, imscore.Usage{Name: c.name, Args: c.args, Summary: c.summary})
	}
	return append(usages, imscore.Commands()...)
}

// Do carries out a command line of the rig's or of its PSAP's.
func (r *Rig) Do(line string) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	plainLine := strings.ToLower(strings.Join(strings.Fields(line), " ")) + " "
	for _, c := range commands {
		if args, found := strings.CutPrefix(plainLine, c.name+" "); found {
			return c.run(ctx, r, strings.TrimSpace(args))
		}
	}
	return r.PSAP.Do(line)
}
