package analysis

import (
	"bytes"
	"cmp"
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

// hearing is the judging of one device.
type hearing struct {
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

func (h *hearing) judgeCalls(sound *audio, end time.Time) []*Call {
	h.judge.Profile = h.options.Profile
	h.callOf, h.gaps, h.excused = map[*exchange]*Call{}, map[*exchange]gaps{}, map[*Call]map[string][]string{}
	h.markMessages()
	if h.findCalls(); len(h.calls) == 0 {
		return nil
	}
	h.findGaps()

	signals := h.listen(sound)
	for _, m := range h.messages {
		for ; len(signals) > 0 && signals[0].Time.Before(m.Time); signals = signals[1:] {
			h.takeSignal(signals[0])
		}
		h.collectDebts(m.Time)
		h.takeMessage(m)
	}
	for _, s := range signals {
		h.takeSignal(s)
	}
	h.collectDebts(end)

	for call, excused := range h.excused {
		for _, reason := range slices.Sorted(maps.Keys(excused)) {
			call.Note("Not judged, as %s: %s.", reason, strings.Join(excused[reason], ", "))
		}
	}
	return h.calls
}

func (h *hearing) markMessages() {
	seen := map[string]bool{}
	for _, m := range h.messages {
		// A message that stops short is the device's fault, unless the network had all of it.
		if m.Stalled {
			answer := m.response(m.exchange.messages, 100)
			m.Cut = !m.fromDevice || answer != nil && answer.Status != 400
		}
		if key := fmt.Sprint(m.fromDevice, m.Identity()); !m.Cut {
			m.repeat, seen[key] = seen[key], true
		}
	}
}

// exchanges yields each one once, with the device's messages before it.
func (h *hearing) exchanges(yield func(x *exchange, before []*message) bool) {
	for i, m := range h.messages {
		if m == m.exchange.messages[0] && !yield(m.exchange, h.messages[:i]) {
			return
		}
	}
}

func (h *hearing) findCalls() {
	for x := range h.exchanges {
		first, last := x.messages[0], x.messages[len(x.messages)-1]
		isScrap := first.Cut && first.CallID() == "" && len(x.messages) < len(h.messages)
		if isScrap || !slices.ContainsFunc(x.messages, (*message).belongsToCall) {
			continue
		}
		call := &Call{ID: first.CallID(), URI: calledURI(x.messages), Device: first.Dst, opened: first.Time, closed: last.Time}
		if first.fromDevice {
			call.Device = first.Src
		}
		call.Title = fmt.Sprintf("%s, device %s, Call-ID %s", call.URI, call.Device, call.ID)
		h.calls, h.callOf[x] = append(h.calls, call), call
	}
}

func (m *message) belongsToCall() bool {
	_, method := m.CSeq()
	return slices.Contains([]string{"INVITE", "ACK", "CANCEL", "BYE", "PRACK", "UPDATE", "INFO"}, cmp.Or(m.Method, method))
}

func calledURI(messages []*message) string {
	first := messages[0]
	switch from := first.Address("From").URI; {
	case first.Method == "INVITE" && first.Tag("To") == "":
		return first.URI
	case judge.IsEmergency(from):
		return from
	}
	return first.Address("To").URI
}

// callAt returns an exchange's call. A registration goes with the call under way, or
// else the next, or else the last.
func (h *hearing) callAt(x *exchange, at time.Time) *Call {
	if call := h.callOf[x]; call != nil {
		return call
	}
	for _, call := range h.calls {
		if !call.closed.Before(at) {
			return call
		}
	}
	return h.calls[len(h.calls)-1]
}

func (h *hearing) findGaps() {
	registration := ""
	for i, m := range h.messages {
		if m.Method == "REGISTER" {
			registration = cmp.Or(registration, unseenResponse(m, h.messages[:i]))
		}
	}
	for x, before := range h.exchanges {
		first, call := x.messages[0], h.callOf[x]
		g := gaps{dialog: cmp.Or(gapIn(x.messages), h.blind.gapAround(x.messages, h.options.Profile.Patience))}
		if _, method := first.CSeq(); slices.Contains([]string{"REGISTER", "SUBSCRIBE", "NOTIFY"}, cmp.Or(first.Method, method)) {
			registration = cmp.Or(registration, g.dialog)
		}
		if beginsMidway(first) || first.Cut {
			g.registration = g.dialog
		} else if first.fromDevice {
			g.registration = unseenRegistration(first, before)
		}
		if h.gaps[x] = g; call != nil && g.dialog != "" {
			call.Note("Part of the call cannot be seen: %s.", g.dialog)
		}
	}
	for x, g := range h.gaps {
		g.registration = cmp.Or(g.registration, registration)
		h.gaps[x] = g
	}
}

func place(frame int) string { return fmt.Sprint("frame ", frame) }

func (h *hearing) takeMessage(m *message) {
	call := h.callAt(m.exchange, m.Time)
	p := judge.Packet{Time: m.Time, FromDevice: m.fromDevice, Transport: m.Transport, Device: m.Dst, Network: m.Src, Bytes: m.Data}
	if m.fromDevice {
		p.Device, p.Network = m.Src, m.Dst
	}
	call.Record(imscore.Event{Time: m.Time, Kind: imscore.SIP, Packet: p, Message: m.Message, Repeat: m.repeat, Protected: m.Protected}, "")
	if m.Cut || m.repeat {
		return
	}
	h.record(m.exchange, imscore.Event{Time: m.Time, Message: m.Message, Findings: h.judge.Observe(p)}, place(m.Frame))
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

func (h *hearing) takeSignal(s signal) {
	call := h.callOf[s.exchange]
	call.Record(imscore.Event{Time: s.Time, Kind: imscore.Inband, Inband: s.Event.Event}, "")
	if s.Kind != inband.MSDReceived || slices.ContainsFunc(call.Timeline, func(e timeline.Entry) bool {
		return e.Kind == timeline.MSD && bytes.Equal(e.Bytes, s.Block[:]) && e.Fields[0].Value == imscore.ViaInband
	}) {
		return
	}
	e := imscore.MSDEvent(imscore.ViaInband, s.Block[:])
	e.Time = s.Time
	call.Record(e, "")
	h.record(s.exchange, imscore.Event{Time: s.Time, Findings: h.judge.ObserveInband(call.ID, e.Data)}, "in-band, "+place(s.Frame))
}

// collectDebts judges the messages that should have come by now.
func (h *hearing) collectDebts(now time.Time) {
	for due, owed := h.judge.NextDue(); owed && !due.After(now); due, owed = h.judge.NextDue() {
		for _, f := range h.judge.Overdue(due) {
			cause := h.messages[slices.IndexFunc(h.messages, func(m *message) bool {
				return !m.fromDevice && !m.Cut && m.Identity() == f.Unanswered.Identity()
			})]
			if gap := wentUnrepeated(cause); gap != "" && judge.StopsRepeats(f.Check) {
				h.excuse(h.callAt(cause.exchange, due), f.Check, gap)
				continue
			}
			h.record(cause.exchange, imscore.Event{Time: due, Findings: []judge.Finding{f}}, "after "+place(cause.Frame))
		}
	}
}

// record adds the findings of an event, but for the failures that a gap may explain.
func (h *hearing) record(x *exchange, e imscore.Event, where string) {
	call := h.callAt(x, e.Time)
	e.Kind = imscore.Verdicts
	e.Findings = slices.DeleteFunc(e.Findings, func(f judge.Finding) bool {
		if f.Verdict != judge.Failed {
			return false
		}
		gap := h.gapUnder(x, f.Check)
		if gap != "" {
			h.excuse(call, f.Check, gap)
		}
		return gap != ""
	})
	call.Record(e, where)
}

func (h *hearing) gapUnder(x *exchange, check string) string {
	g, basis := h.gaps[x], judge.BasisOf(check)
	switch {
	case basis&judge.OnDialog != 0 && g.dialog != "":
		return g.dialog
	case basis&judge.OnRegistration != 0 && g.registration != "":
		return g.registration
	case basis&judge.OnAudio != 0 && g.audio != "":
		return g.audio
	case basis&judge.OnKeys != 0 && !h.options.KeysAreSure:
		return "the SIM's keys are not known"
	}
	return ""
}

func (h *hearing) excuse(call *Call, check, reason string) {
	if h.excused[call] == nil {
		h.excused[call] = map[string][]string{}
	}
	if !slices.Contains(h.excused[call][reason], check) {
		h.excused[call][reason] = append(h.excused[call][reason], check)
	}
}

// listen returns what the device's modem did in each call, in order.
func (h *hearing) listen(sound *audio) (signals []signal) {
	for x, call := range h.callOf {
		streams, gap := sound.uplink(x)
		for _, s := range streams {
			signals = append(signals, s.signals...)
		}
		if g := h.gaps[x]; gap != "" {
			h.gaps[x] = gaps{g.dialog, g.registration, gap}
			call.Note("An in-band MSD may have been missed: %s.", gap)
		}
	}
	slices.SortStableFunc(signals, func(a, b signal) int { return a.Time.Compare(b.Time) })
	return signals
}
