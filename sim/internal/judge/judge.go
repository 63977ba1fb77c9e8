// Package judge checks what a device sends against TS 24.229, the default
// messages of TS 34.229-1, RFC 8147 and the RFCs beneath them.
//
// A Judge is shown the SIP messages of both directions in order, and works out
// from their bytes alone which registration, dialog and conditions each one
// falls under. It has no socket, clock or goroutine, so a recorded call is
// judged as a live one is.
package judge

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Packet is one SIP message on its way between a device and the network.
type Packet struct {
	Time            time.Time
	FromDevice      bool
	Transport       string // "UDP" or "TCP"
	Device, Network netip.AddrPort
	Bytes           []byte
}

// Verdict is the outcome of one check.
type Verdict uint8

// The verdicts.
const (
	Passed Verdict = iota
	Failed
	NotMet // the check asks for a feature, EVS, that the device does not claim
)

func (v Verdict) String() string { return [...]string{"passed", "failed", "not met"}[v] }

// Finding is the verdict of one check on one message.
type Finding struct {
	Check, Clause string
	Verdict       Verdict
	// Expected and Seen are empty if the check passed. Both may quote the device.
	Expected, Seen string
	// Unanswered is the network's message, if the finding is that nothing followed it.
	Unanswered *sipmsg.Message
}

func (f Finding) String() string {
	if f.Verdict == Passed {
		return fmt.Sprintf("%s passed (%s)", f.Check, f.Clause)
	}
	return fmt.Sprintf("%s %s (%s): expected %s; saw %s", f.Check, f.Verdict, f.Clause, f.Expected, f.Seen)
}

// Judge follows any number of devices. It remembers the last 4096 messages,
// dialogs and registrations. It is not safe for concurrent use.
type Judge struct {
	// Profile may be changed between messages.
	Profile Profile

	seen          recent[string, bool]
	requests      recent[string, request] // of both sides, by transaction
	sessions      recent[string, *session]
	registrations recent[string, *registration]
	referrals     recent[string, bool] // the targets of the network's REFERs
	debts         []debt
}

// request is a request whose responses are still to be understood.
type request struct {
	*sipmsg.Message
	reg     *registration
	session *session // nil outside a dialog
	time    time.Time
}

// Observe takes the next message and returns a finding for each check that
// applies to it. The network's own messages and repeats have none.
func (j *Judge) Observe(p Packet) []Finding {
	m, err := sipmsg.Parse(p.Bytes)
	switch {
	case err != nil && p.FromDevice:
		return j.record(nil, syntaxCheck, want(false, "a SIP message", err.Error()))
	case err != nil:
		return nil
	case m.Incomplete() != "" && p.FromDevice:
		return j.record(nil, headersCheck, want(false, "a usable "+m.Incomplete(), shown(m.Header, m.Incomplete())))
	case m.Incomplete() != "" || j.isRepeat(p, m):
		return nil
	case !p.FromDevice:
		j.followNetwork(p, m)
		return nil
	}

	s := j.examine(p, m)
	findings := j.record(j.record(nil, syntaxCheck, fine), headersCheck, fine)
	if !isRegister(s) || !s.reg.crossed(m) {
		findings = j.run(findings, s, messageChecks)
	}
	findings = j.payDebts(findings, s)
	j.followDevice(s)
	return findings
}

// ObserveInband takes an MSD that came in the audio of a call.
func (j *Judge) ObserveInband(callID string, data []byte) []Finding {
	s := &subject{Message: &sipmsg.Message{}, profile: &j.Profile, session: j.sessions.get(callID), msd: readMSD(data), inband: true}
	findings := j.run(nil, s, msdChecks)
	s.rememberMSD()
	return findings
}

func (j *Judge) isRepeat(p Packet, m *sipmsg.Message) bool {
	key := fmt.Sprint(p.FromDevice, m.Identity())
	if j.seen.get(key) {
		return true
	}
	j.seen.put(key, true)
	return false
}

func (j *Judge) run(findings []Finding, s *subject, checks []check) []Finding {
	for _, c := range checks {
		if c.applies(s) {
			findings = j.record(findings, c.Check, c.test(s))
		}
	}
	return findings
}

func (j *Judge) record(findings []Finding, c Check, o outcome) []Finding {
	if slices.Contains(j.Profile.Waived, c.Name) {
		return findings
	}
	return append(findings, Finding{Check: c.Name, Clause: c.Clause, Verdict: o.verdict, Expected: o.expected, Seen: o.seen})
}

const memory = 4096

// recent is a map that forgets its oldest entry when it is full.
type recent[K comparable, V any] struct {
	values map[K]V
	keys   []K // oldest first
}

func (r *recent[K, V]) get(key K) V { return r.values[key] }

func (r *recent[K, V]) put(key K, value V) {
	if r.values == nil {
		r.values = map[K]V{}
	}
	if _, known := r.values[key]; !known {
		r.keys = append(r.keys, key)
	}
	r.values[key] = value
	if len(r.keys) > memory {
		delete(r.values, r.keys[0])
		r.keys = r.keys[1:]
	}
}
