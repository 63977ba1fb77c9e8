package analysis

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/capture"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// This file finds the signs that a capture lacks a message. Each function returns the
// sign in words, or "".

// gapIn looks at the messages of one Call-ID.
func gapIn(messages []*message) string {
	switch first := messages[0]; {
	case beginsMidway(first):
		return fmt.Sprintf("the capture lacks what came before frame %d", first.Frame)
	case !first.Cut && first.Incomplete() != "":
		return fmt.Sprintf("frame %d is too malformed to begin a dialog", first.Frame)
	}
	for i, m := range messages {
		if m.Cut && !slices.ContainsFunc(messages, func(whole *message) bool { return !whole.Cut && whole.Identity() == m.Identity() }) {
			return fmt.Sprintf("the message in frame %d is not whole in the capture", m.Frame)
		}
		if m.Cut || m.repeat || m.Incomplete() != "" {
			continue
		}
		if lacking := predecessorOf(m, messages[:i], messages[i:]); lacking != "" {
			return fmt.Sprintf("the capture lacks %s before frame %d", lacking, m.Frame)
		}
	}
	return ""
}

func beginsMidway(first *message) bool {
	if first.Method != "REGISTER" {
		return first.Status != 0 || first.Tag("To") != "" || first.Method == "CANCEL"
	}
	number, _ := first.CSeq()
	return answersChallenge(first) || !first.Has("Authorization") && number > 1
}

func answersChallenge(m *message) bool {
	return sipmsg.ParseDigest(m.Get("Authorization")).Get("nonce") != ""
}

// predecessorOf names a message that must have come before m, and is not among those that did.
func predecessorOf(m *message, before, after []*message) string {
	// A client that has had no response repeats its INVITE sooner than this (TS 24.229 table 7.7.1).
	const longestFirstRepeat = 4 * time.Second
	theirs := func(fits func(*message) bool) bool {
		return slices.ContainsFunc(before, func(b *message) bool { return b.fromDevice != m.fromDevice && fits(b) })
	}
	invite := latestRequest("INVITE", m, before)
	switch {
	case m.Status != 0:
		if !theirs(m.answers) {
			return "a request"
		}
	case m.Method == "ACK":
		if invite != nil && invite.response(before, 200) == nil {
			return "the final response to the INVITE"
		}
	case m.Method == "CANCEL":
		if invite != nil && invite.response(before, 100) == nil && invite.Transport == "UDP" && m.Time.Sub(invite.Time) > longestFirstRepeat {
			return "a provisional response"
		}
	case m.Method == "PRACK":
		accepted := m.response(after, 200)
		if accepted != nil && accepted.Status == 200 && !theirs(func(b *message) bool { return b.Has("RSeq") && strings.HasPrefix(m.Get("RAck"), b.Get("RSeq")+" ") }) {
			return "a reliable provisional response"
		}
	case m.Tag("To") != "" && !slices.ContainsFunc(before, func(b *message) bool { return b.Status != 0 && b.Tag("To") != "" }):
		return "the response that made the dialog"
	}
	return ""
}

// answers goes by either sign, since the other may be the device's mistake.
func (m *message) answers(request *message) bool {
	_, method := m.CSeq()
	return m.Status != 0 && request.Method == method && m.fromDevice != request.fromDevice &&
		(m.Get("CSeq") == request.Get("CSeq") || m.Via().Params.Get("branch") == request.Via().Params.Get("branch"))
}

// response returns the first response to a request with at least that status, or nil.
func (m *message) response(among []*message, least int) *message {
	for _, r := range among {
		if r.Status >= least && !r.Cut && r.exchange == m.exchange && r.answers(m) {
			return r
		}
	}
	return nil
}

// gapAround looks for unreadable traffic between the same hosts, at the same time.
func (all blindSpots) gapAround(messages []*message, patience time.Duration) string {
	first, last := messages[0], messages[len(messages)-1]
	for _, why := range []capture.Blindness{capture.ESP, capture.TLS, capture.Segment, capture.Fragment} {
		if spot := all[blindKey{why, endsOf(first.Packet)}]; spot != nil && !spot.from.After(last.Time.Add(patience)) && !spot.to.Before(first.Time) {
			return fmt.Sprintf("there are %s, from frame %d on", why, spot.frame)
		}
	}
	return ""
}

// unseenRegistration looks at a request that opens a dialog. One that is made as under a
// registration must follow a REGISTER that came to an end.
func unseenRegistration(m *message, before []*message) string {
	claims := m.Protected || m.Method == "SUBSCRIBE" || m.Has("Security-Verify") || m.Has("P-Preferred-Identity") ||
		sipmsg.ParseURI(m.Address("Contact").URI).Params.Has("gr") || m.Method == "INVITE" && !judge.IsEmergency(m.URI)
	if !claims {
		return ""
	}
	if register := latestRequest("REGISTER", m, before); register != nil {
		if final := register.response(before, 200); final != nil && final.Status != 401 {
			return ""
		}
	}
	return "the capture lacks the device's registration"
}

// unseenResponse looks at a REGISTER. Any but an initial one reacts to the response to the last.
func unseenResponse(m *message, before []*message) string {
	last, isInitial := latestRequest("REGISTER", m, before), m.Has("Authorization") && !answersChallenge(m)
	if last == nil || isInitial || m.repeat || last.response(before, 200) != nil {
		return ""
	}
	return fmt.Sprintf("the capture lacks the response to frame %d", last.Frame)
}

// latestRequest returns the last with that method from the sender of m, or nil.
func latestRequest(method string, m *message, before []*message) *message {
	for _, b := range slices.Backward(before) {
		if b.Method == method && b.fromDevice == m.fromDevice && b.Src.Addr() == m.Src.Addr() {
			return b
		}
	}
	return nil
}

// wentUnrepeated looks at a message of the network to which no answer is in the capture.
// By UDP it would have been sent again, had the answer not arrived.
func wentUnrepeated(m *message) string {
	const copyTime = 200 * time.Millisecond // closer than this, it is the same packet on another interface
	if m.Transport != "UDP" || slices.ContainsFunc(m.exchange.messages, func(again *message) bool {
		return !again.fromDevice && again.Time.Sub(m.Time) > copyTime && again.Identity() == m.Identity()
	}) {
		return ""
	}
	return fmt.Sprintf("the network did not repeat frame %d, so it had an answer that the capture lacks", m.Frame)
}
