package runner

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	bearerDelay = 100 * time.Millisecond
	bearerCheck = "bearer.request-type"
)

// offer is how the network treats one kind of bearer.
type offer struct {
	refused, noPCSCF bool
	dualStack        bool          // it also has an address of the IP version that the network does not use
	delay            time.Duration // 0 for the usual
	serial           int           // of its address
}

func (w *world) bearers() (normal, emergency vmodem.Bearer) {
	const addresses = emergencyHost - normalHost // of each kind
	bearer := func(o offer, firstHost int) vmodem.Bearer {
		b := vmodem.Bearer{Delay: cmp.Or(o.delay, bearerDelay)}
		if address := w.setup.address(firstHost + o.serial%addresses); !o.refused {
			b.Addresses = []netip.Prefix{netip.PrefixFrom(address, min(address.BitLen(), 64))}
			if o.dualStack {
				other := setup{ipv6: !w.setup.ipv6}.address(firstHost)
				b.Addresses = append(b.Addresses, netip.PrefixFrom(other, min(other.BitLen(), 64)))
				slices.SortFunc(b.Addresses, netip.Prefix.Compare)
			}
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
		Dialect: w.setup.dialect, SIM: environment.SIM(), Coverage: environment.Coverage(),
		Ports:  vmodem.Ports{AT: atPort, NMEA: nmeaPort, Audio: audioPort, QMI: w.config.Modem.QMI},
		OnCall: w.cs.Take, OnBearer: w.onBearer, Tap: annotate.Tap(w.add),
	}
	config.Normal, config.Emergency = w.bearers()
	w.modem = vmodem.New(&w.serial, config)
	if w.setup.modemGNSS {
		w.tasks.Go(func() { _ = w.gnss.Serve(nmeaWriter{w.modem}) }) // until the receiver is closed
	}
}

type nmeaWriter struct{ modem *vmodem.Modem }

func (n nmeaWriter) Write(p []byte) (int, error) {
	n.modem.WriteNMEA(p)
	return len(p), nil
}

func (w *world) onBearer(e vmodem.BearerEvent) {
	for _, prefix := range e.Addresses {
		w.link.carry(prefix.Addr(), e.Change == vmodem.Activated && !e.NoDataPath)
	}
	w.add(annotate.Bearer(e))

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
