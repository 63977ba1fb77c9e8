package runner

import (
	"slices"
	"strings"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// subject is what can be said of one kind of entry, so that a slip of the pen is
// refused and does not become a "never" that cannot fail.
type subject struct {
	summary string
	arrows  bool
	texts   []string // the words that its text can begin with; nil for any
	fields  []string
	headers bool // any name that begins with a capital is a field too
}

var subjects = map[timeline.Kind]*subject{
	timeline.Event: {
		summary: "an event of `ivs ctl watch`",
		texts: names(api.EventTriggered, api.EventDialled, api.EventResumed, api.EventAttempt, api.EventAttemptFailed,
			api.EventRinging, api.EventEmergencyDetected, api.EventConnected, api.EventMSDRequested, api.EventMSDAcknowledged,
			api.EventMSDFailed, api.EventDropped, api.EventEnded, api.EventStandbyOver, api.EventFault, api.EventFaultCleared),
		fields: []string{"kind", "domain", "attempt", "via", "item", "reason"},
	},
	timeline.State: {
		summary: "a new phase of the state machine",
		texts: names(ecallsm.Idle, ecallsm.Standby, ecallsm.Countdown, ecallsm.Joining, ecallsm.OpeningBearer, ecallsm.Registering,
			ecallsm.Calling, ecallsm.Ringing, ecallsm.Waiting, ecallsm.Answering, ecallsm.Talking, ecallsm.Pushing, ecallsm.Sending,
			ecallsm.Confirming),
	},
	timeline.SIP: {
		summary: "a SIP message by its first line, timed at the network. A header is a field too, with a capital first letter. " +
			"A retransmission counts only if `repeat` is named",
		arrows: true, headers: true,
		texts:  strings.Fields("INVITE ACK BYE CANCEL REGISTER SUBSCRIBE NOTIFY PRACK UPDATE INFO OPTIONS MESSAGE REFER keep-alive " + anyStatus),
		fields: []string{"method", "transport", "protected", "repeat", "pcscf", "parts", "body"},
	},
	timeline.Lost: {summary: "a SIP packet that the link lost, by its first line", arrows: true},
	timeline.IMS: {
		summary: "what the IMS core makes of it",
		texts:   []string{"registered", "unregistered", "call", "call_back", "connected", "ended", "location", "refusal", "note"},
		fields:  []string{"emergency", "protected", "status", "distance"},
	},
	timeline.AT: {summary: "a line on the AT port", arrows: true},
	timeline.Bearer: {
		summary: "a packet connection, and for an emergency one the procedure of TS 36.508",
		texts:   []string{"emergency", "normal"},
		fields:  []string{"procedure", "address"},
	},
	timeline.CS: {
		summary: "a circuit-switched call, at its far end", arrows: true,
		texts:  []string{"setup", "alerting", "connect", "release", "unreachable"},
		fields: []string{"type", "number", "category", "cause"},
	},
	timeline.Inband: {
		summary: "the in-band exchange, as the PSAP's modem sees it", arrows: true,
		texts:  []string{"SEND", "START", "NACK", "ACK", "HLACK", "data", "slip", "undecodable"},
		fields: []string{"mode", "value"},
	},
	timeline.MSD: {
		summary: "an MSD, as the PSAP decoded it. `distance` is metres from the vehicle, `age` seconds since the timestamp",
		texts:   []string{},
		fields: []string{"via", "version", "id", "automatic", "test", "trusted", "type", "vin", "propulsion", "timestamp", "age",
			"lat", "lon", "distance", "heading", "n1", "n2", "occupants", "oid", "impact", "delta-v-x", "delta-v-y", "rollover"},
	},
	timeline.Speech: {
		summary: "who hears whom in a call, found from a tone that each side hums",
		texts:   []string{speechTwoWay, speechUplink, speechDownlink, speechMuted},
	},
	timeline.Pin:     {summary: "an output turning `on` or `off`", texts: []string{"radio_mute", "modem_reset", "modem_power"}},
	timeline.Log:     {summary: "a line of the unit's log"},
	timeline.Verdict: {summary: "a check of the judge, by name, that is `not-met`", fields: []string{"clause", "expected", "seen"}},
}

// anyStatus stands, among a subject's texts, for three digits.
const anyStatus = "100…699"

func names[T ~string](all ...T) (texts []string) {
	for _, name := range all {
		texts = append(texts, string(name))
	}
	return texts
}

func (s *subject) checkText(text string) error {
	first, _ := cutWord(text)
	isStatus := len(first) == 3 && strings.Trim(first, "0123456789") == ""
	if s.texts == nil || first == "" || (isStatus && slices.Contains(s.texts, anyStatus)) ||
		slices.ContainsFunc(s.texts, glob(first, "").MatchString) || (s.headers && strings.HasSuffix(first, "*")) {
		return nil
	}
	if len(s.texts) == 0 {
		return unknown("condition", first, s.fields)
	}
	return unknown("name", first, s.texts)
}

func (s *subject) checkField(name string) error {
	if slices.Contains(s.fields, strings.ToLower(name)) || (s.headers && name[0] >= 'A' && name[0] <= 'Z') {
		return nil
	}
	return unknown("field", name, s.fields)
}

// checkVerdictName refuses a name that is not one of the judge's checks.
func checkVerdictName(name string) error {
	all := []string{bearerCheck}
	for _, check := range judge.Checks() {
		all = append(all, check.Name)
	}
	if !slices.Contains(all, name) {
		return unknown("check", name, all)
	}
	return nil
}
