package bench

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/sim/judge"
	"github.com/ecall/ecall/internal/sim/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	bearerDelay = 100 * time.Millisecond
	bearerCheck = "bearer.request-type"
)

// defaultSIM has the keys of the first test set of TS 35.208.
func defaultSIM() *vmodem.SIM {
	return &vmodem.SIM{
		IMSI: "001010123456789",
		K:    [16]byte([]byte("\x46\x5b\x5c\xe8\xb1\x99\xb4\x9f\xaa\x5f\x0a\x2e\xe2\x38\xa6\xbc")),
		OPc:  [16]byte([]byte("\xcd\x63\xcb\x71\x95\x4a\x9f\x4e\x48\xa5\x99\x4e\x37\xa0\x2b\xaf")),
	}
}

func defaultISIM() *vmodem.ISIM {
	return &vmodem.ISIM{IMPI: "car@ims.example.net", Domain: "ims.example.net", IMPUs: []string{"sip:car@ims.example.net"}}
}

func defaultCoverage() vmodem.Coverage {
	return vmodem.Coverage{CS: true, Packet: vmodem.LTE, EMS: true, VoIMS: true, Area: 0x1F00, Cell: 0x79D903}
}

// offer is how the network treats one kind of bearer.
type offer struct {
	refused, noPCSCF bool
	delay            time.Duration // 0 for the usual
	serial           int           // of its address
}

func (w *world) bearers() (normal, emergency vmodem.Bearer) {
	const addresses = emergencyHost - normalHost // of each kind
	bearer := func(o offer, firstHost int) vmodem.Bearer {
		b := vmodem.Bearer{Delay: cmp.Or(o.delay, bearerDelay)}
		if address := w.setup.address(firstHost + o.serial%addresses); !o.refused {
			b.Addresses = []netip.Prefix{netip.PrefixFrom(address, min(address.BitLen(), 64))}
		}
		if !o.noPCSCF {
			b.PCSCFs = w.setup.pcscfAddresses()
		}
		return b
	}
	return bearer(w.offers.normal, normalHost), bearer(w.offers.emergency, emergencyHost)
}

func (w *world) buildModem() {
	if w.setup.dialect == "" {
		return
	}
	config := vmodem.Config{
		Dialect: w.setup.dialect, SIM: defaultSIM(), Coverage: defaultCoverage(),
		Ports:  vmodem.Ports{AT: atPort, NMEA: nmeaPort, Audio: audioPort},
		OnCall: w.takeCall, OnBearer: w.onBearer,
	}
	routine := false // the exchange under way
	config.Tap = func(line vmodem.Line) {
		entry := timeline.Entry{Kind: timeline.AT, From: timeline.Modem, To: timeline.Unit, Text: line.Text}
		if line.FromHost {
			entry.From, entry.To, routine = timeline.Unit, timeline.Modem, !isEventful(line.Text)
		}
		entry.Routine = line.Text == "OK" || (routine && !line.Unsolicited) || isChatter(line.Text)
		w.add(entry)
	}
	config.Normal, config.Emergency = w.bearers()
	w.modem = vmodem.New(&w.serial, config)
	if w.setup.modemGNSS {
		w.tasks.Go(func() { _ = w.gnss.Serve(nmeaWriter{w.modem}) }) // until the receiver is closed
	}
}

// isEventful tells the commands that make or end something from set-up and queries.
func isEventful(line string) bool {
	for _, command := range []string{"ATD", ";D", "ATA", "ATH", "+CHUP", "+CECALL=", "+CGACT=", "+CFUN=", "+COPS=0", "+COPS=2", "+CRESET"} {
		if strings.Contains(line, command) && !strings.HasSuffix(line, "?") {
			return true
		}
	}
	return false
}

// isChatter tells the unsolicited lines that repeat what another lane shows.
func isChatter(line string) bool {
	prefix, _, _ := strings.Cut(line, ":")
	return slices.Contains([]string{"^DSCI", "+CLCC", "+CGEV", "+CEN1", "+CEN2", "+CLIP"}, prefix)
}

type nmeaWriter struct{ modem *vmodem.Modem }

func (n nmeaWriter) Write(p []byte) (int, error) {
	n.modem.WriteNMEA(p)
	return len(p), nil
}

func (w *world) onBearer(e vmodem.BearerEvent) {
	entry := timeline.Entry{Kind: timeline.Bearer, From: timeline.Modem, To: timeline.PSAP, Text: "normal " + string(e.Change)}
	if e.Emergency {
		entry.Text = "emergency " + string(e.Change)
	}
	if e.Change == vmodem.Lost || e.Change == vmodem.Refused {
		entry.From, entry.To = entry.To, entry.From
	}
	entry.Fields = timeline.NewFields("procedure", e.Procedure)
	for _, prefix := range e.Addresses {
		entry.Fields = append(entry.Fields, timeline.Field{Name: "address", Value: prefix.Addr().String()})
		w.link.carry(prefix.Addr(), e.Change == vmodem.Activated)
	}
	w.add(entry)

	if e.Procedure != "" {
		finding := judge.Finding{Check: bearerCheck, Clause: "TS 36.508 " + e.Procedure}
		if e.Departure != "" {
			finding.Verdict, finding.Expected, finding.Seen = judge.Failed, "an emergency PDN request", e.Departure
		}
		w.judge(finding)
	}
}

var modemSubject = &subject{fields: []string{"registered", "pin-attempts"}}

func (w *world) modemFields() (timeline.Fields, error) {
	if w.modem == nil {
		return nil, errNoModem
	}
	return timeline.NewFields(
		"registered", strconv.FormatBool(w.modem.Registered()), "pin-attempts", strconv.Itoa(w.modem.PINAttempts())), nil
}
