package runner

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/words"
)

func vehicleSteps() []stepKind {
	const data = "`vin=`, `occupants=`, `battery=`, `impact=`, `delta-v-x=`, `delta-v-y=`, `delta-v-limit=`, `rollover=`"
	return []stepKind{
		{"position", "LAT LON", "where the vehicle starts, parked", describes, parsePosition},
		{"date", "2031-05-14T09:30:00Z", "the true date at the start", describes, parseDate},
		{"drive", "[speed=KM/H] [heading=DEGREES]", "set off, or turn; 50 km/h unless told", acts, parseDrive},
		{"park", "", "stop", acts, plain(does(func(w *world) { w.steer(w.gnss.Vehicle().Heading, 0) }))},
		{"gnss", "WORD...", "the receiver: `fix`, `no-fix`, `nmea`, `ubx`, `silent`, `garbage`, `hdop=`, `off-by=METRES` north of the truth, `antenna=ok|open|short`, " +
			"and `every=TIME`, which makes a long wait cheap", acts, parseGNSS},
		{"ignition", "on|off", "the ignition line, which starts on", acts, oneOf(map[string]bool{"on": true, "off": false},
			func(w *world, on bool) {
				w.board.drive(w.config.Pins.Ignition, on)
				w.truth.switchIgnition(w.now(), on)
				w.noteSeats()
			})},
		{"press", "[TIME]", "hold the SOS button down, for 1.5 s unless told", acts, parsePress},
		{"crash", "[TIME]", "raise the crash wire or show its crash pattern, for 200 ms unless told, and stop the vehicle", acts, parseCrash},
		{"trigger", "manual|automatic|test|reconfiguration [DATA...]", "start an eCall over the control socket", acts, parseTrigger},
		{"set", "DATA...", "vehicle data: " + data, acts, parseSet},
		{"dial", "NUMBER", "start a voice call", acts, parseDial},
		{"hangup", "", "end a call that is not an eCall", acts, plain(request(&api.Request{Command: api.CommandHangUp}))},
		{"expect success", "[within TIME]", "wait until a PSAP has the MSD of the latest trigger and can talk with the occupants, " +
			"which may be so already; for a minute unless told", observes, parseSuccess},
		{"cancel", "", "call off a manual eCall", acts, plain(request(&api.Request{Command: api.CommandCancel}))},
	}
}

func parsePosition(p *parser, args string) (action, error) {
	lat, lon := cutWord(strings.Join(strings.Fields(strings.ReplaceAll(args, ",", " ")), " "))
	start := &p.setup.start
	if environment.Decimal(&start.Latitude, "°", -89, 89)(lat) != nil || environment.Decimal(&start.Longitude, "°", -180, 180)(lon) != nil {
		return nil, errors.New("needs degrees north and east, as in 48.1372 11.5756")
	}
	return nil, nil
}

func parseDate(p *parser, args string) (action, error) {
	for _, layout := range []string{time.RFC3339, time.DateTime, time.DateOnly} {
		if date, err := time.Parse(layout, strings.ToUpper(args)); err == nil {
			p.setup.date = date.UTC()
			return nil, nil
		}
	}
	return nil, errors.New("needs a date such as 2031-05-14 or 2031-05-14T09:30:00Z")
}

func parseDrive(_ *parser, args string) (action, error) {
	drive, err := environment.ParseDrive(args)
	return does(func(w *world) { w.steer(drive.From(w.gnss.Vehicle())) }), err
}

func (w *world) steer(heading, speed float64) {
	w.gnss.Steer(heading, speed)
	w.truth.change(func(t *truth) { t.route = append(t.route, leg{w.now(), w.gnss.Vehicle()}) })
}

func parseGNSS(p *parser, args string) (action, error) {
	reception, err := environment.ParseReception(args)
	p.setup.gnssInterval = max(p.setup.gnssInterval, min(reception.Interval, environment.MaxTime))
	return does(func(w *world) {
		reception.Apply(w.gnss)
		w.truth.change(func(t *truth) { t.claimedError = max(t.claimedError, reception.ClaimedError()) })
	}), err
}

func parsePress(p *parser, args string) (action, error) {
	return timed(func(w *world, d time.Duration) {
		w.truth.cause(api.KindManual, api.Vehicle{})
		w.pulse(w.config.Pins.Button, d)
	})(p, cmp.Or(args, "1.5s"))
}

func parseCrash(p *parser, args string) (action, error) {
	return timed(func(w *world, d time.Duration) {
		w.truth.cause(api.KindAutomatic, api.Vehicle{})
		w.steer(w.gnss.Vehicle().Heading, 0)
		w.schedule(appointment{due: w.now() + d, run: w.board.crashWire.crash(w.config.Pins.CrashPattern)})
	})(p, cmp.Or(args, "200ms"))
}

func parseTrigger(_ *parser, args string) (action, error) {
	word, data := cutWord(args)
	kind, err := choose(word, map[string]api.Kind{
		"manual": api.KindManual, "automatic": api.KindAutomatic, "test": api.KindTest, "reconfiguration": api.KindReconfiguration,
	})
	r := &api.Request{Command: api.CommandTrigger, Kind: kind}
	return checkedTrigger(r), cmp.Or(err, readVehicle(data, &r.Vehicle))
}

func parseSet(_ *parser, args string) (action, error) {
	r := &api.Request{Command: api.CommandSet}
	return request(r), readVehicle(args, &r.Vehicle)
}

func parseDial(_ *parser, number string) (action, error) {
	if number == "" {
		return nil, errors.New("needs a number")
	}
	return request(&api.Request{Command: api.CommandDial, Number: number}), nil
}

// readVehicle leaves it to the unit to judge the values.
func readVehicle(args string, v *api.Vehicle) error {
	integer := func(target **int) words.Word {
		return environment.Optional(target, func(n *int) words.Word { return words.Int(n, -9999, 9999) })
	}
	return words.Vocabulary{
		"vin":       words.Text(&v.VIN),
		"occupants": integer(&v.Occupants),
		"battery":   words.Text((*string)(&v.Battery)),
		"impact":    words.Text((*string)(&v.Impact)),
		"delta-v-x": integer(&v.DeltaVX), "delta-v-y": integer(&v.DeltaVY), "delta-v-limit": integer(&v.DeltaVLimit),
		"rollover": words.Or("true", words.Choice(&v.Rollover, map[string]*bool{"true": new(true), "false": new(false)})),
	}.Read(args)
}

func request(r *api.Request) action {
	return func(w *world) error {
		w.truth.cause(r.Kind, r.Vehicle)
		_, err := w.ask(*r)
		return err
	}
}

// checkedTrigger demands that a crash which is clearly apart from the last is called in.
func checkedTrigger(r *api.Request) action {
	return func(w *world) error {
		isNew, before := r.Kind == api.KindAutomatic && w.truth.isNewCrash(), w.truth.count()
		err := request(r)(w)
		if isNew && w.truth.count() == before && (err == nil || err.Error() == ecallsm.ErrBusy.Error()) {
			w.fail(Failure{Expected: "no cause without an eCall", Seen: "a crash that began no incident"})
		}
		return err
	}
}

func parseSuccess(_ *parser, args string) (action, error) {
	limit, err := time.Minute, error(nil)
	if word, rest := cutWord(args); strings.EqualFold(word, "within") {
		limit, err = environment.ParseTime(rest)
	} else if args != "" {
		err = unknown("word", word, []string{"within"})
	}
	return func(w *world) error {
		succeeded := func() bool { return w.truth.isHeard() && w.speech.current() == speechTwoWay }
		if w.await(w.now()+limit, succeeded); succeeded() || w.failed() {
			return nil
		}
		return &Failure{
			Expected: "the latest trigger's MSD and two-way speech within " + limit.String(),
			Seen:     fmt.Sprintf("MSD %t, speech %s", w.truth.isHeard(), cmp.Or(w.speech.current(), "none")),
		}
	}, err
}
