package runner

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	sipPort = 5060
	// patience is how long the judge waits for a message that the unit owes.
	patience = 10 * time.Second
)

var usualRouter = mock.Router{Prefix: netip.PrefixFrom(setup{ipv6: true}.address(0), 64), Delay: 2 * defaultLatency}

func (w *world) buildNetwork() (err error) {
	w.network = mock.NewNetwork()
	w.network.SetLatency(defaultLatency)
	w.network.SetRouter(usualRouter)
	w.network.SetFilter(func(p mock.Packet) mock.Fate { return w.link.fate(w.now(), p) })
	w.network.Tap(w.onPacket)
	w.link.live = map[netip.Addr]bool{w.setup.address(ownHost): true}

	w.profile = judge.Profile{IMEI: vmodem.DefaultIMEI, Patience: patience}
	if w.config.IMS.IMEI != "" {
		w.profile.IMEI = w.config.IMS.IMEI
	}
	if w.config.UsesBearers() {
		w.profile.Cell = judge.AnyCell
	}
	w.profile.Subscribers = environment.Subscribers()

	host := w.network.Host(w.setup.pcscfAddresses()...)
	config := imscore.Config{
		Sockets: w.withGateways(host), Media: w.networkCodecs(), NoTCP: w.setup.noTCP, Profile: w.profile,
		Speech: operatorHum.cycle(narrowRate), OnEvent: w.onCoreEvent,
		Record: func(call int, heard []int16) { w.atPSAP(fmt.Sprint("ims ", call), heard, nil) },
	}
	if !w.setup.noIPsec {
		config.IPsec = host
	}
	for _, address := range w.setup.pcscfAddresses() {
		config.Listen = append(config.Listen, netip.AddrPortFrom(address, sipPort))
		w.link.live[address] = true
	}
	w.core, err = imscore.New(config)
	return err
}

func (w *world) briefJudge() {
	w.core.SetProfile(w.profile)
	w.link.change(func(l *link) { l.waived = w.profile.Waived })
}

// subscribe lets the network know an IMSI, under the usual keys.
func (w *world) subscribe(imsi string) {
	subscriber := w.profile.Subscribers[0]
	subscriber.ID = imsi
	w.profile.Subscribers = append(slices.Clip(w.profile.Subscribers), subscriber)
	w.briefJudge()
}

// forgive stops the judge from minding messages that a fault may have swallowed or held up.
func (w *world) forgive() {
	w.profile.Patience, w.profile.Reordering = 0, true
	w.briefJudge()
}

func (w *world) judge(f judge.Finding) {
	waived := false
	w.link.change(func(l *link) { waived = slices.Contains(l.waived, f.Check) })
	if f.Verdict == judge.Failed && f.Check == "sdp.amr" && !haveAMR() {
		f.Verdict = judge.NotMet
	}
	if !waived {
		w.judged(f)
	}
}

func (w *world) onCoreEvent(e imscore.Event) {
	switch e.Kind {
	case imscore.SIP, imscore.KeepAlive:
		entry, pcscf := annotate.SIP(e), 1+slices.Index(w.setup.pcscfAddresses(), e.Packet.Network.Addr())
		entry.Fields = append(entry.Fields, timeline.Field{Name: "pcscf", Value: strconv.Itoa(pcscf)})
		w.add(entry)
	case imscore.Verdicts:
		for _, finding := range e.Findings {
			w.judge(finding)
		}
	case imscore.MSD:
		w.onMSD(e)
	case imscore.Inband:
		w.onInband(e.Inband)
	default:
		entry := annotate.IMS(e)
		if e.Kind == imscore.Location {
			entry.Fields = timeline.NewFields("distance", fmt.Sprintf("%.0f", w.gnss.Vehicle().DistanceTo(e.Location.Lat, e.Location.Lon)))
		}
		w.add(entry)
	}
}
