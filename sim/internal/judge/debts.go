package judge

import (
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// The checks on messages that the device owes. They apply if the profile has Patience.
var (
	ackDebt       = Check{"ack.sent", "RFC 3261 13.2.2.4, 17.1.1.3"}
	prackDebt     = Check{"prack.sent", "RFC 3262 4"}
	responseDebt  = Check{"response.sent", "RFC 3261 8.2.6"}
	infoDebt      = Check{"info.sent", "RFC 8147 6"}
	updateDebt    = Check{"update.sent", "TS 24.229 5.1.6.10"}
	subscribeDebt = Check{"subscribe.sent", "TS 24.229 5.1.1.3"}
	registerDebt  = Check{"register.sent", "TS 24.229 5.1.1.2.1, 5.1.1.5.1, 5.1.1.5.3"}
	resourcesDebt = Check{"resources.sent", "RFC 3312 7; TS 34.229-1 C.21"}

	debtChecks = []Check{ackDebt, prackDebt, responseDebt, infoDebt, updateDebt, subscribeDebt, registerDebt, resourcesDebt}
)

type debt struct {
	Check
	key      string
	expected string
	due      time.Time
	demand   demand
}

// demand is a message of the network that calls for one of the device.
type demand struct {
	*sipmsg.Message
	time  time.Time
	began time.Time // of the dialog or transaction that it belongs to
}

func (j *Judge) owe(d demand, c Check, key, expected string) {
	if patience := j.Profile.Patience; patience > 0 && len(j.debts) < memory {
		j.debts = append(j.debts, debt{c, key, fmt.Sprint(expected, " within ", patience), d.time.Add(patience), d})
	}
}

// payDebts strikes out the debts that a message pays.
func (j *Judge) payDebts(findings []Finding, s *subject) []Finding {
	pay := func(c Check, key string) {
		if j.forgive(c, key) {
			findings = j.record(findings, c, fine)
		}
	}
	switch call := s.CallID(); s.Method {
	case "":
		pay(responseDebt, s.Transaction())
	case "ACK":
		pay(ackDebt, call+s.Tag("To"))
	case "PRACK":
		pay(prackDebt, call+s.Tag("To"))
	case "INFO":
		pay(infoDebt, call)
	case "UPDATE":
		pay(updateDebt, call)
	case "SUBSCRIBE":
		pay(subscribeDebt, s.packet.Device.Addr().String())
	case "REGISTER":
		pay(registerDebt, s.reg.key)
	}
	if hasAudio(s) && isRequest(s) {
		pay(resourcesDebt, s.CallID())
	}
	return findings
}

func (j *Judge) forgive(c Check, key string) bool {
	before := len(j.debts)
	j.debts = slices.DeleteFunc(j.debts, func(d debt) bool { return d.Check == c && d.key == key })
	return len(j.debts) < before
}

// forgiveCall lets the device off what it owed in a call that is ending.
func (j *Judge) forgiveCall(callID string) {
	for _, c := range []Check{infoDebt, updateDebt, resourcesDebt} {
		j.forgive(c, callID)
	}
}

// NextDue returns when Overdue may next have something to say.
func (j *Judge) NextDue() (time.Time, bool) {
	if len(j.debts) == 0 {
		return time.Time{}, false
	}
	return slices.MinFunc(j.debts, func(a, b debt) int { return a.due.Compare(b.due) }).due, true
}

// Overdue returns, once, a finding for each message that should have come by now.
// A profile that has lost its Patience since then, or tells of a restart, lets the device off.
func (j *Judge) Overdue(now time.Time) []Finding {
	var findings []Finding
	j.debts = slices.DeleteFunc(j.debts, func(d debt) bool {
		if now.Before(d.due) {
			return false
		}
		if restarted := j.Profile.Restarted; j.Profile.Patience > 0 && (restarted.IsZero() || d.demand.began.After(restarted)) {
			for _, f := range j.record(nil, d.Check, want(false, d.expected, "")) {
				f.Unanswered = d.demand.Message
				findings = append(findings, f)
			}
		}
		return true
	})
	return findings
}
