package runner

import (
	"errors"
	"time"

	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

func modemSteps() []stepKind {
	const bearerWords = "`granted`, `refused`, `lost`, `delay=TIME`, `new-address`, `no-pcscf`, `dual-stack`"
	return []stepKind{
		{"modem generic", "[gnss]", "a plain TS 27.007 modem, the default; with `gnss`, positions come from its own receiver", describes, fit(vmodem.Generic)},
		{"modem quectel", "[gnss] [serial-audio]", "an EC25, with call audio on its sound card or on the NMEA port", describes, fit(vmodem.Quectel)},
		{"modem simcom", "[gnss]", "a SIM7600", describes, fit(vmodem.SIMCom)},
		{"modem none", "", "SIP goes over the host's own network", describes, fit("")},
		{"sim", "none|WORD...", "take the card out, or put one in: `usim`, `isim`, `imsi=`, `pin=`, `wrong-pins=`, `ecall-only`, `test-number=`, " +
			"`reconfiguration-number=`, `ecc=NUMBER:CATEGORY`, `wrong-key`, `deferred`", acts, needsModem(parseSIM)},
		{"coverage", "none|WORD...", "the whole of what the air offers: `cs`, `lte` or `nr`, `limited`, `no-ems`, `no-voims`, " +
			"`network=MCC-MNC`, `area=`, `cell=`, `emergency=NUMBER:CATEGORY`", acts, needsModem(parseCoverage)},
		{"bearer emergency", "WORD...", "the emergency bearer: " + bearerWords, acts, needsModem(parseBearer(true))},
		{"bearer normal", "WORD...", "the bearer of the normal registration, likewise", acts, needsModem(parseBearer(false))},
		{"modem hangs", "[soft]", "it is mute until its reset pin is pulsed or, if `soft`, until a reset command", acts, needsModem(parseHang)},
		{"modem restarts", "", "it restarts by itself, and its ports stay", acts,
			needsModem(plain(does(func(w *world) { w.modem.Restart() })))},
		{"modem vanishes", "TIME", "its ports are gone for that long", acts,
			needsModem(timed(func(w *world, d time.Duration) { w.modem.Vanish(d); w.speech.excuse() }))},
		{"modem quirks", "[WORD...]", "how it garbles its lines: `echo`, `noise`, `doubled-cr`, `sloppy`, `interrupt`, `split`, `delay=TIME`", acts, needsModem(parseQuirks)},
		{"modem habits", "[WORD...]", "habits of real modules, besides its dialect's own unless `none` comes first: " + environment.HabitWords, acts, needsModem(parseHabits)},
		{"modem radio-off", "", "its radio switches itself off", acts, needsModem(plain(does(func(w *world) { w.modem.SwitchRadioOff() })))},
		{"modem network-time", "", "from now on the network tells the time (NITZ)", acts,
			needsModem(plain(does(func(w *world) { w.modem.SetNetworkTime(w.gnss.Date()) })))},
		{"modem refuses", "COMMAND [times=N] [cme=N]", "lines that contain COMMAND get an error. With `config modem.qmi = /dev/cdc-wdm0` the modem has QMI, whose requests are `QMI` or such as `QMI:START` and `QMI:DIAL`", acts, needsModem(fault(environment.Refusal))},
		{"modem ignores", "COMMAND [times=N]", "they get no reply", acts, needsModem(fault(environment.Silence))},
		{"modem delays", "COMMAND [TIME] [times=N] [abortable]", "they get a late one, by 10 s unless told; if `abortable`, any byte ends the wait", acts, needsModem(fault(environment.Delay))},
		{"modem mended", "", "it refuses, ignores and delays no more", acts,
			needsModem(plain(does(func(w *world) { w.modem.ClearFaults() })))},
		{"modem says", "LINE", "an unsolicited line", acts, needsModem(func(_ *parser, line string) (action, error) {
			return does(func(w *world) { w.modem.Announce(line) }), nil
		})},
	}
}

var errNoModem = errors.New("this scenario has no modem")

func needsModem(inner parse) parse {
	return func(p *parser, args string) (action, error) {
		if p.setup.dialect == "" {
			return nil, errNoModem
		}
		run, err := inner(p, args)
		return func(w *world) error {
			if w.modem == nil { // "modem none" stood further down
				return errNoModem
			}
			return run(w)
		}, err
	}
}

func fit(dialect vmodem.Dialect) parse {
	return func(p *parser, args string) (action, error) {
		s := &p.setup
		s.dialect, s.modemGNSS, s.serialAudio = dialect, false, false
		vocabulary := words.Vocabulary{}
		if dialect != "" {
			vocabulary["gnss"] = words.Set(&s.modemGNSS, true)
		}
		if dialect == vmodem.Quectel {
			vocabulary["serial-audio"] = words.Set(&s.serialAudio, true)
		}
		return nil, vocabulary.Read(args)
	}
}

func parseBearer(emergency bool) parse {
	return func(_ *parser, args string) (action, error) {
		var o offer
		var lost, renumber bool
		return does(func(w *world) {
				target := &w.offers.normal
				if emergency {
					target = &w.offers.emergency
				}
				serial := target.serial
				if *target = o; renumber {
					serial++
				}
				target.serial = serial
				w.modem.SetBearers(w.bearers())
				if lost {
					w.modem.LoseBearer(emergency)
				}
			}), words.Vocabulary{
				"granted": words.Set(&o.refused, false), "refused": words.Set(&o.refused, true),
				"lost": words.Set(&lost, true), "new-address": words.Set(&renumber, true),
				"dual-stack": words.Set(&o.dualStack, true), "no-pcscf": words.Set(&o.noPCSCF, true), "delay": environment.Time(&o.delay),
			}.Read(args)
	}
}

func parseSIM(_ *parser, args string) (action, error) {
	sim, err := environment.ParseSIM(args)
	return does(func(w *world) {
		if sim != nil {
			w.subscribe(sim.IMSI)
		}
		w.modem.SetSIM(sim)
	}), err
}

func parseCoverage(_ *parser, args string) (action, error) {
	coverage, err := environment.ParseCoverage(args)
	return does(func(w *world) { w.modem.SetCoverage(coverage) }), err
}

func parseHang(_ *parser, args string) (action, error) {
	until, err := environment.ParseHang(args)
	return does(func(w *world) { w.modem.Hang(until); w.speech.excuse() }), err
}

func parseQuirks(_ *parser, args string) (action, error) {
	quirks, err := environment.ParseQuirks(args)
	return does(func(w *world) { w.modem.SetQuirks(quirks) }), err
}

func parseHabits(_ *parser, args string) (action, error) {
	_, err := environment.ParseHabits(vmodem.Habits{}, args)
	return does(func(w *world) {
		habits, _ := environment.ParseHabits(vmodem.HabitsOf(w.setup.dialect), args)
		w.modem.SetHabits(habits)
	}), err
}

func fault(base vmodem.Fault) parse {
	return func(_ *parser, args string) (action, error) {
		f, err := environment.ParseFault(base, args)
		return does(func(w *world) { w.modem.AddFault(f); w.speech.excuse() }), err
	}
}
