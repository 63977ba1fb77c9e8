package judge

import (
	"fmt"
	"slices"
	"time"
)

// The checks on messages that the device owes. They apply if the profile has Patience.
var (
	ackDebt       = Check{"ack.sent", "RFC 3261 13.2.2.4, 17.1.1.3"}
	prackDebt     = Check{"prack.sent", "RFC 3262 4"}
	responseDebt  = Check{"response.sent", "RFC 3261 8.2.6"}
	infoDebt      = Check{"info.sent", "RFC 8147 6"}
	updateDebt    = Check{"update.sent", "TS 24.229 5.1.6.10"}
	subscribeDebt = Check{"subscribe.sent", "TS 24.229 5.1.1.3"}

	debtChecks = []Check{ackDebt, prackDebt, responseDebt, infoDebt, updateDebt, subscribeDebt}
)

type debt struct {
	Check
	key      string
	expected string
	due      time.Time
}

func (j *Judge) owe(p Packet, c Check, key, expected string) {
	if patience := j.Profile.Patience; patience > 0 && len(j.debts) < memory {
		j.debts = append(j.debts, debt{c, key, fmt.Sprint(expected, " within ", patience), p.Time.Add(patience)})
	}
}

// settle strikes out the debts that a message pays.
func (j *Judge) settle(findings []Finding, s *subject) []Finding {
	var paid Check
	key := s.CallID()
	switch s.Method {
	case "":
		paid, key = responseDebt, s.Transaction()
	case "ACK":
		paid, key = ackDebt, key+s.Tag("To")
	case "PRACK":
		paid, key = prackDebt, key+s.Tag("To")
	case "INFO":
		paid = infoDebt
	case "UPDATE":
		paid = updateDebt
	case "SUBSCRIBE":
		paid, key = subscribeDebt, s.packet.Device.Addr().String()
	}
	before := len(j.debts)
	j.debts = slices.DeleteFunc(j.debts, func(d debt) bool { return d.Check == paid && d.key == key })
	if len(j.debts) == before {
		return findings
	}
	return j.record(findings, paid, fine)
}

// NextDue returns when Overdue may next have something to say.
func (j *Judge) NextDue() (time.Time, bool) {
	if len(j.debts) == 0 {
		return time.Time{}, false
	}
	return slices.MinFunc(j.debts, func(a, b debt) int { return a.due.Compare(b.due) }).due, true
}

// Overdue returns, once, a finding for each message that should have come by now.
func (j *Judge) Overdue(now time.Time) []Finding {
	var findings []Finding
	j.debts = slices.DeleteFunc(j.debts, func(d debt) bool {
		if now.Before(d.due) {
			return false
		}
		findings = j.record(findings, d.Check, want(false, d.expected, ""))
		return true
	})
	return findings
}
