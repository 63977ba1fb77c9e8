package bench

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/sim/core"
	"github.com/ecall/ecall/internal/sim/judge"
	"github.com/ecall/ecall/internal/sim/timeline"
	"github.com/ecall/ecall/sim/vmodem"
)

const (
	sipPort = 5060
	// patience is how long the judge waits for a message that the unit owes.
	patience = 10 * time.Second
)

func (w *world) buildNetwork() (err error) {
	w.network = mock.NewNetwork()
	w.network.SetLatency(defaultLatency)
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
	sim := defaultSIM()
	w.profile.Subscribers = []judge.Subscriber{{ID: sim.IMSI, K: sim.K, OPc: sim.OPc}, {ID: defaultISIM().IMPI, K: sim.K, OPc: sim.OPc}}

	host := w.network.Host(w.setup.pcscfAddresses()...)
	config := core.Config{
		Sockets: host, NoTCP: w.setup.noTCP, Profile: w.profile,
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
	// G.711 comes first unless told otherwise, since AMR costs more than all the rest.
	for _, name := range []string{w.setup.codec, "PCMA", "PCMU", "AMR-WB", "AMR"} {
		if slices.Contains(codec.Available(), codec.Codec(name)) && !slices.Contains(config.Media.Codecs, name) {
			config.Media.Codecs = append(config.Media.Codecs, name)
		}
	}
	w.core, err = core.New(config)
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

// forgive stops the judge from missing messages that a fault may have swallowed.
func (w *world) forgive() {
	w.profile.Patience = 0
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

func (w *world) onCoreEvent(e core.Event) {
	switch e.Kind {
	case core.SIP, core.KeepAlive:
		w.add(w.sipEntry(e))
	case core.Verdicts:
		for _, finding := range e.Findings {
			w.judge(finding)
		}
	case core.MSD:
		w.onMSD(e)
	case core.Inband:
		w.onInband(e.Inband)
	default:
		entry := timeline.Entry{
			Kind: timeline.IMS, From: timeline.PSAP, Text: strings.TrimSpace(string(e.Kind) + " " + e.Text), Routine: e.Kind != core.Note,
			Fields: timeline.NewFields("emergency", strconv.FormatBool(e.Emergency), "protected", strconv.FormatBool(e.Protected),
				"status", unlessZero(e.Status)),
		}
		if e.Kind == core.Location {
			entry.Fields = timeline.NewFields("distance", fmt.Sprintf("%.0f", w.gnss.Vehicle().DistanceTo(e.Location.Lat, e.Location.Lon)))
		}
		w.add(entry)
	}
}

func (w *world) sipEntry(e core.Event) timeline.Entry {
	entry := timeline.Entry{
		Kind: timeline.SIP, From: timeline.PSAP, To: timeline.Unit, Text: "keep-alive",
		Routine: e.Repeat || e.Kind == core.KeepAlive, Bytes: e.Packet.Bytes, Message: e.Message,
		Fields: timeline.NewFields(
			"transport", e.Packet.Transport, "protected", strconv.FormatBool(e.Protected), "repeat", strconv.FormatBool(e.Repeat),
			"pcscf", strconv.Itoa(1+slices.Index(w.setup.pcscfAddresses(), e.Packet.Network.Addr()))),
	}
	if e.Packet.FromDevice {
		entry.From, entry.To = entry.To, entry.From
	}
	if e.Message == nil {
		if e.Kind == core.SIP {
			entry.Text = "malformed"
		}
		return entry
	}
	entry.Text = e.Message.StartLine()
	_, method := e.Message.CSeq()
	parts, _ := e.Message.Parts() // the judge tells of a broken body
	var types []string
	for _, part := range parts {
		types = append(types, part.Get("Content-Type"))
	}
	entry.Fields = append(entry.Fields, timeline.NewFields("method", method, "parts", strings.Join(types, " "))...)
	return entry
}

func unlessZero(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}
