package bench

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/sim/words"
	"github.com/ecall/ecall/sim/vmodem"
)

func modemSteps() []stepKind {
	const bearerWords = "`granted`, `refused`, `lost`, `delay=TIME`, `new-address`, `no-pcscf`"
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
		{"modem quirks", "[WORD...]", "its bad habits: `echo`, `noise`, `doubled-cr`, `sloppy`, `interrupt`, `split`, `delay=TIME`", acts, needsModem(parseQuirks)},
		{"modem refuses", "COMMAND [times=N] [cme=N]", "lines that contain COMMAND get an error", acts, needsModem(fault(vmodem.Fault{Reply: "ERROR"}))},
		{"modem ignores", "COMMAND [times=N]", "they get no reply", acts, needsModem(fault(vmodem.Fault{Ignore: true}))},
		{"modem delays", "COMMAND [TIME] [times=N] [abortable]", "they get a late one, by 10 s unless told; if `abortable`, any byte ends the wait", acts, needsModem(fault(vmodem.Fault{Delay: 10 * time.Second}))},
		{"modem mended", "", "it refuses, ignores and delays no more", acts,
			needsModem(plain(does(func(w *world) { w.modem.ClearFaults() })))},
		{"modem says", "LINE", "an unsolicited line", acts, needsModem(func(_ *parser, line string) (action, error) {
			return does(func(w *world) { w.modem.Announce(line) }), nil
		})},
	}
}

var errNoModem = errors.New("this bench has no modem")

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

func parseSIM(_ *parser, args string) (action, error) {
	sim := defaultSIM()
	var absent, isim, wrongKey bool
	err := words.Vocabulary{
		"none": words.Set(&absent, true), "usim": words.Set(&isim, false), "isim": words.Set(&isim, true),
		"imsi":                   digits(&sim.IMSI, 6, 15),
		"pin":                    digits(&sim.PIN, 4, 8),
		"wrong-pins":             words.Int(&sim.WrongPINs, 0, 3),
		"ecall-only":             words.Set(&sim.ECallOnly, true),
		"test-number":            digits(&sim.TestNumber, 3, 20),
		"reconfiguration-number": digits(&sim.ReconfigurationNumber, 3, 20),
		"ecc":                    emergencyNumber(&sim.EmergencyNumbers),
		"wrong-key":              words.Set(&wrongKey, true),
		"deferred":               words.Set(&sim.Deferred, true),
	}.Read(args)
	if isim {
		sim.ISIM = defaultISIM()
	}
	if wrongKey {
		sim.K[0]++
	}
	return does(func(w *world) {
		if absent {
			w.modem.SetSIM(nil)
			return
		}
		w.subscribe(sim.IMSI)
		w.modem.SetSIM(sim)
	}), err
}

func parseCoverage(_ *parser, args string) (action, error) {
	c := defaultCoverage()
	c.CS, c.Packet = false, ""
	area, cell, none := int(c.Area), int(c.Cell), false
	err := words.Vocabulary{
		"none": words.Set(&none, true), "cs": words.Set(&c.CS, true),
		"lte": words.Set(&c.Packet, vmodem.LTE), "nr": words.Set(&c.Packet, vmodem.NR),
		"limited": words.Set(&c.Limited, true),
		"no-ems":  words.Set(&c.EMS, false), "no-voims": words.Set(&c.VoIMS, false),
		"network": func(value string) error {
			mcc, mnc, _ := strings.Cut(value, "-")
			if digits(&c.MCC, 3, 3)(mcc) != nil || digits(&c.MNC, 2, 3)(mnc) != nil {
				return errors.New("needs a country and a network code, as in 208-10")
			}
			return nil
		},
		"area": words.Int(&area, 0, 0xFFFF), "cell": words.Int(&cell, 0, 1<<28-1),
		"emergency": emergencyNumber(&c.EmergencyNumbers),
	}.Read(args)
	if err == nil && none == (c.CS || c.Packet != "") {
		err = errors.New("needs either none, or some of cs, lte and nr")
	}
	c.Area, c.Cell = uint32(area), uint64(cell)
	return does(func(w *world) { w.modem.SetCoverage(c) }), err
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
				"no-pcscf": words.Set(&o.noPCSCF, true), "delay": duration(&o.delay),
			}.Read(args)
	}
}

func parseHang(_ *parser, args string) (action, error) {
	until := vmodem.UntilHardReset
	return does(func(w *world) { w.modem.Hang(until); w.speech.excuse() }),
		words.Vocabulary{"soft": words.Set(&until, vmodem.UntilSoftReset)}.Read(args)
}

func parseQuirks(_ *parser, args string) (action, error) {
	var q vmodem.Quirks
	return does(func(w *world) { w.modem.SetQuirks(q) }), words.Vocabulary{
		"echo": words.Set(&q.Echo, true), "noise": words.Set(&q.Noise, true), "doubled-cr": words.Set(&q.DoubledCR, true),
		"sloppy": words.Set(&q.Sloppy, true), "interrupt": words.Set(&q.Interrupt, true), "split": words.Set(&q.Split, true),
		"delay": duration(&q.Delay),
	}.Read(args)
}

func fault(base vmodem.Fault) parse {
	return func(_ *parser, args string) (action, error) {
		f, cme := base, ""
		f.Command, args = cutWord(args)
		vocabulary := words.Vocabulary{"times": words.Int(&f.Times, 1, 1000)}
		if f.Reply != "" {
			vocabulary["cme"] = digits(&cme, 1, 3)
		}
		if f.Delay != 0 {
			vocabulary[words.Number], vocabulary["abortable"] = duration(&f.Delay), words.Set(&f.Abortable, true)
		}
		err := vocabulary.Read(args)
		if cme != "" {
			f.Reply = "+CME ERROR: " + cme
		}
		if f.Command == "" {
			err = cmp.Or(err, errors.New("needs a command, such as +CGACT"))
		}
		return does(func(w *world) { w.modem.AddFault(f); w.speech.excuse() }), err
	}
}
