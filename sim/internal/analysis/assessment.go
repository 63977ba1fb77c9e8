package analysis

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// assessment is the judging of one device.
type assessment struct {
	*device
	options Options
	blind   blindSpots
	judge   judge.Judge

	calls   []*Call // in order
	callOf  map[*exchange]*Call
	gaps    map[*exchange]gaps
	excused map[*Call]map[string][]string // the checks that are not judged, by the reason
}

// gaps says what the capture lacks of each basis of an exchange's checks, or "".
type gaps struct{ dialog, registration, audio string }

func (a *assessment) judgeCalls(sound *audio, end time.Time) []*Call {
	a.judge.Profile = a.options.Profile
	a.callOf, a.gaps, a.excused = map[*exchange]*Call{}, map[*exchange]gaps{}, map[*Call]map[string][]string{}
	a.markMessages()
	if a.findCalls(); len(a.calls) == 0 {
		return nil
	}
	a.findGaps()

	signals := a.listen(sound)
	for _, m := range a.messages {
		for ; len(signals) > 0 && signals[0].Time.Before(m.Time); signals = signals[1:] {
			a.takeSignal(signals[0])
		}
		a.collectDebts(m.Time)
		a.takeMessage(m)
	}
	for _, s := range signals {
		a.takeSignal(s)
	}
	a.collectDebts(end)
	for _, f := range a.judge.Overdue(end.Add(a.options.Profile.Patience)) {
		cause := a.causeOf(f)
		a.excuse(a.callAt(cause.exchange, end), f.Check, "the capture lacks the answer to "+place(cause.Frame)+", and ends before that is overdue")
	}

	for call, excused := range a.excused {
		for _, reason := range slices.Sorted(maps.Keys(excused)) {
			call.Note("Not judged, as %s: %s.", reason, strings.Join(excused[reason], ", "))
		}
	}
	return a.calls
}

func place(frame int) string { return fmt.Sprint("frame ", frame) }

func (a *assessment) takeMessage(m *message) {
	call := a.callAt(m.exchange, m.Time)
	p := judge.Packet{Time: m.Time, FromDevice: m.fromDevice, Transport: m.Transport, Device: m.Dst, Network: m.Src, Bytes: m.Data}
	if m.fromDevice {
		p.Device, p.Network = m.Src, m.Dst
	}
	call.Record(imscore.Event{Time: m.Time, Kind: imscore.SIP, Packet: p, Message: m.Message, Repeat: m.repeat, Protected: m.Protected}, "")
	if m.Cut || m.repeat {
		return
	}
	a.record(m.exchange, imscore.Event{Time: m.Time, Message: m.Message, Findings: a.judge.Observe(p)}, place(m.Frame))
	if part := m.Part(sipmsg.TypeMSD); part != nil && m.fromDevice {
		via := imscore.ViaInvite
		if m.Method == "INFO" {
			via = imscore.ViaInfo
		}
		e := imscore.MSDEvent(via, part.Body)
		e.Time = m.Time
		call.Record(e, "")
	}
}

func (a *assessment) takeSignal(s signal) {
	call := a.callOf[s.exchange]
	call.Record(imscore.Event{Time: s.Time, Kind: imscore.Inband, Inband: s.Event.Event}, "")
	if s.Kind != inband.MSDReceived || slices.ContainsFunc(call.Timeline, func(e timeline.Entry) bool {
		return e.Kind == timeline.MSD && bytes.Equal(e.Bytes, s.Block[:]) && e.Fields[0].Value == imscore.ViaInband
	}) {
		return
	}
	e := imscore.MSDEvent(imscore.ViaInband, s.Block[:])
	e.Time = s.Time
	call.Record(e, "")
	a.record(s.exchange, imscore.Event{Time: s.Time, Findings: a.judge.ObserveInband(call.ID, e.Data)}, "in-band, "+place(s.Frame))
}

// collectDebts judges the messages that should have come by now.
func (a *assessment) collectDebts(now time.Time) {
	for due, owed := a.judge.NextDue(); owed && !due.After(now); due, owed = a.judge.NextDue() {
		for _, f := range a.judge.Overdue(due) {
			cause := a.causeOf(f)
			if gap := wentUnrepeated(cause); gap != "" && judge.StopsRepeats(f.Check) {
				a.excuse(a.callAt(cause.exchange, due), f.Check, gap)
				continue
			}
			a.record(cause.exchange, imscore.Event{Time: due, Findings: []judge.Finding{f}}, "after "+place(cause.Frame))
		}
	}
}

// causeOf returns the message that a finding says went unanswered.
func (a *assessment) causeOf(f judge.Finding) *message {
	identity := f.Unanswered.Identity()
	return a.messages[slices.IndexFunc(a.messages, func(m *message) bool { return !m.fromDevice && !m.Cut && m.Identity() == identity })]
}

// record adds the findings of an event, but for the failures that a gap may explain.
func (a *assessment) record(x *exchange, e imscore.Event, where string) {
	call := a.callAt(x, e.Time)
	e.Kind = imscore.Verdicts
	e.Findings = slices.DeleteFunc(e.Findings, func(f judge.Finding) bool {
		if f.Verdict != judge.Failed {
			return false
		}
		gap := a.gapUnder(x, f.Check)
		if gap != "" {
			a.excuse(call, f.Check, gap)
		}
		return gap != ""
	})
	call.Record(e, where)
}

func (a *assessment) gapUnder(x *exchange, check string) string {
	g, basis := a.gaps[x], judge.BasisOf(check)
	switch {
	case basis&judge.OnDialog != 0 && g.dialog != "":
		return g.dialog
	case basis&judge.OnRegistration != 0 && g.registration != "":
		return g.registration
	case basis&judge.OnAudio != 0 && g.audio != "":
		return g.audio
	case basis&judge.OnKeys != 0 && !a.options.KeysAreSure:
		return "the SIM's keys are not known"
	}
	return ""
}

func (a *assessment) excuse(call *Call, check, reason string) {
	if a.excused[call] == nil {
		a.excused[call] = map[string][]string{}
	}
	if !slices.Contains(a.excused[call][reason], check) {
		a.excused[call][reason] = append(a.excused[call][reason], check)
	}
}

// listen returns what the device's modem did in each call, in order.
func (a *assessment) listen(sound *audio) (signals []signal) {
	for x, call := range a.callOf {
		streams, gap := sound.uplink(x)
		for _, s := range streams {
			signals = append(signals, s.signals...)
		}
		if g := a.gaps[x]; gap != "" {
			a.gaps[x] = gaps{g.dialog, g.registration, gap}
			call.Note("An in-band MSD may have been missed: %s.", gap)
		}
	}
	slices.SortStableFunc(signals, func(x, y signal) int { return x.Time.Compare(y.Time) })
	return signals
}
