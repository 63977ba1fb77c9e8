package environment

import (
	"cmp"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vmodem"
)

// SIM returns a card with the keys of the first test set of TS 35.208.
func SIM() *vmodem.SIM {
	return &vmodem.SIM{
		IMSI: "001010123456789",
		K:    [16]byte([]byte("\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc")),
		OPc:  [16]byte([]byte("\xcd\x63\xcb\x71\x95\x4a\x9f\x4e\x48\xa5\x99\x4e\x37\xa0\x2b\xaf")),
	}
}

const isimIdentity = "car@ims.example.net"

// Subscribers lets a network know that card and its ISIM.
func Subscribers() (subscribers []judge.Subscriber) {
	sim := SIM()
	for _, id := range []string{sim.IMSI, isimIdentity} {
		subscribers = append(subscribers, judge.Subscriber{ID: id, K: sim.K, OPc: sim.OPc})
	}
	return subscribers
}

// ParseSIM reads words such as "isim pin=1234". For "none" there is no card.
func ParseSIM(text string) (*vmodem.SIM, error) {
	sim := SIM()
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
	}.Read(text)
	if absent {
		return nil, err
	}
	if (sim.TestNumber == "") != (sim.ReconfigurationNumber == "") { // TS 31.102 knows them by their places
		err = cmp.Or(err, errors.New("test-number and reconfiguration-number go together"))
	}
	if isim {
		sim.ISIM = &vmodem.ISIM{IMPI: isimIdentity, Domain: "ims.example.net", IMPUs: []string{"sip:" + isimIdentity}}
	}
	if wrongKey {
		sim.K[0]++
	}
	return sim, err
}

// Coverage returns a cell that offers every service.
func Coverage() vmodem.Coverage {
	return vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true, VoIMS: true, Area: 0x1F00, Cell: 0x79D903}
}

// ParseCoverage reads words such as "cs lte limited".
func ParseCoverage(text string) (vmodem.Coverage, error) {
	c := Coverage()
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
	}.Read(text)
	if err == nil && none == (c.CS || c.Packet != "") {
		err = errors.New("needs either none, or some of cs, lte and nr")
	}
	c.Area, c.Cell = uint32(area), uint64(cell)
	return c, err
}

// ParseHang reads "soft" or nothing.
func ParseHang(text string) (vmodem.Hang, error) {
	until := vmodem.UntilHardReset
	err := words.Vocabulary{"soft": words.Set(&until, vmodem.UntilSoftReset)}.Read(text)
	return until, err
}

// ParseQuirks reads words such as "echo split".
func ParseQuirks(text string) (vmodem.Quirks, error) {
	var q vmodem.Quirks
	err := words.Vocabulary{
		"echo": words.Set(&q.Echo, true), "noise": words.Set(&q.Noise, true), "doubled-cr": words.Set(&q.DoubledCR, true),
		"sloppy": words.Set(&q.Sloppy, true), "interrupt": words.Set(&q.Interrupt, true), "split": words.Set(&q.Split, true),
		"delay": Time(&q.Delay),
	}.Read(text)
	return q, err
}

// HabitWords is what ParseHabits reads, for help texts.
const HabitWords = "`skips-odd-characters`, `ecall-fails=CAUSE`, `ecall-sticks`, `late-ok`, `urcs-elsewhere`, `cause-classes`, " +
	"`no-cs-registration`, `no-indications`, `extended-numbers`, `radio-off`, `own-contexts`, `operator-contexts`, " +
	"`one-line-dual-stack`, `link-local`, `identifier-only`, `no-data-path`, `late-audio=TIME`, `wideband-volte`, `small-buffer`, " +
	"`no-qmap`, `drops-first-qmi`, `slow-sync`, `hides-qmi-calls`"

// ParseHabits adds words such as "late-ok radio-off" to h. "none" takes all habits away.
func ParseHabits(h vmodem.Habits, text string) (vmodem.Habits, error) {
	cause := 0
	err := words.Vocabulary{
		"none":                 words.Set(&h, vmodem.Habits{}),
		"skips-odd-characters": words.Set(&h.SkipsOddCharacters, true),
		"ecall-fails":          words.Int(&cause, 1, 127),
		"ecall-sticks":         words.Set(&h.ECallSticks, true),
		"late-ok":              words.Set(&h.LateOK, true),
		"urcs-elsewhere":       words.Set(&h.URCsElsewhere, true),
		"cause-classes":        words.Set(&h.CauseClasses, true),
		"no-cs-registration":   words.Set(&h.NoCSRegistration, true),
		"no-indications":       words.Set(&h.NoIndications, true),
		"extended-numbers":     words.Set(&h.ExtendedNumbers, true),
		"radio-off":            words.Set(&h.RadioOff, true),
		"own-contexts":         words.Set(&h.Contexts, vmodem.OwnContexts),
		"operator-contexts":    words.Set(&h.Contexts, vmodem.OperatorContexts),
		"one-line-dual-stack":  words.Set(&h.OneLineDualStack, true),
		"link-local":           words.Set(&h.StandInPrefix, netip.MustParseAddr("fe80::")),
		"identifier-only":      words.Set(&h.StandInPrefix, netip.IPv6Unspecified()),
		"no-data-path":         words.Set(&h.NoDataPath, true),
		"late-audio":           Time(&h.LateAudio),
		"wideband-volte":       words.Set(&h.WidebandVoLTE, true),
		"no-qmap":              words.Set(&h.NoQMAP, true),
		"drops-first-qmi":      words.Set(&h.DropsFirstQMI, true),
		"slow-sync":            words.Set(&h.SlowSync, true),
		"hides-qmi-calls":      words.Set(&h.HidesQMICalls, true),
		"small-buffer":         words.Set(&h.SmallBuffer, true),
	}.Read(text)
	h.ECallFails = cmp.Or(vmodem.Cause(cause), h.ECallFails)
	return h, err
}

// The kinds of fault that ParseFault completes.
var (
	Refusal = vmodem.Fault{Reply: "ERROR"}
	Silence = vmodem.Fault{Ignore: true}
	Delay   = vmodem.Fault{Delay: 10 * time.Second}
)

// ParseFault reads a command and words, such as "+CGACT times=2".
func ParseFault(f vmodem.Fault, text string) (vmodem.Fault, error) {
	var cme string
	f.Command, text, _ = strings.Cut(text, " ")
	vocabulary := words.Vocabulary{"times": words.Int(&f.Times, 1, 1000)}
	if f.Reply != "" {
		vocabulary["cme"] = digits(&cme, 1, 3)
	}
	if f.Delay != 0 {
		vocabulary[words.Number], vocabulary["abortable"] = Time(&f.Delay), words.Set(&f.Abortable, true)
	}
	err := vocabulary.Read(text)
	if cme != "" {
		f.Reply = "+CME ERROR: " + cme
	}
	if f.Command == "" {
		err = cmp.Or(err, errors.New("needs a command, such as +CGACT"))
	}
	return f, err
}
