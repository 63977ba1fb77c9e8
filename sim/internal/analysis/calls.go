package analysis

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/judge"
)

// This file prepares a device's messages for the judge: which are repeats, which make
// calls, and which have gaps around them.

func (a *assessment) markMessages() {
	seen := map[string]bool{}
	for _, m := range a.messages {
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
func (a *assessment) exchanges(yield func(x *exchange, before []*message) bool) {
	for i, m := range a.messages {
		if m == m.exchange.messages[0] && !yield(m.exchange, a.messages[:i]) {
			return
		}
	}
}

func (a *assessment) findCalls() {
	for x := range a.exchanges {
		first, last := x.messages[0], x.messages[len(x.messages)-1]
		isScrap := first.Cut && first.CallID() == "" && len(x.messages) < len(a.messages)
		if isScrap || !slices.ContainsFunc(x.messages, (*message).belongsToCall) {
			continue
		}
		call := &Call{ID: first.CallID(), URI: calledURI(x.messages), Device: first.Dst, opened: first.Time, closed: last.Time}
		if first.fromDevice {
			call.Device = first.Src
		}
		call.Title = fmt.Sprintf("%s, device %s, Call-ID %s", call.URI, call.Device, call.ID)
		a.calls, a.callOf[x] = append(a.calls, call), call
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
func (a *assessment) callAt(x *exchange, at time.Time) *Call {
	if call := a.callOf[x]; call != nil {
		return call
	}
	for _, call := range a.calls {
		if !call.closed.Before(at) {
			return call
		}
	}
	return a.calls[len(a.calls)-1]
}

func (a *assessment) findGaps() {
	registration := ""
	for i, m := range a.messages {
		if m.Method == "REGISTER" {
			registration = cmp.Or(registration, unseenResponse(m, a.messages[:i]))
		}
	}
	for x, before := range a.exchanges {
		first, call := x.messages[0], a.callOf[x]
		g := gaps{dialog: cmp.Or(gapIn(x.messages), a.blind.gapAround(x.messages, a.options.Profile.Patience))}
		if _, method := first.CSeq(); slices.Contains([]string{"REGISTER", "SUBSCRIBE", "NOTIFY"}, cmp.Or(first.Method, method)) {
			registration = cmp.Or(registration, g.dialog)
		}
		if beginsMidway(first) || first.Cut {
			g.registration = g.dialog
		} else if first.fromDevice {
			g.registration = unseenRegistration(first, before)
		}
		if a.gaps[x] = g; call != nil && g.dialog != "" {
			call.Note("Part of the call cannot be seen: %s.", g.dialog)
		}
	}
	for x, g := range a.gaps {
		g.registration = cmp.Or(g.registration, registration)
		a.gaps[x] = g
	}
}
