package guide

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/internal/suggest"
	"github.com/ecall/ecall/sim/internal/judge"
)

// Test is a test case as the network's side of it.
type Test struct {
	Name  string // the number that Spec gives it, or a word
	Spec  string // empty for a test of our own
	Title string

	setup         []string // commands of the network
	msd, location judge.Presence
	evs           bool
	steps         []step
}

// step is one of ask, do and expect. Patterns are those of a scenario.
type step struct {
	ask, do, expect string

	with          []string // patterns that the match must fit
	wishes        []wish
	after, within time.Duration // from the step before; within 0 is the usual patience
}

// wish is a condition of a test that a bench may be unable to provide. Without it the
// test goes on, and is at best "not met".
type wish struct{ check, pattern, words string }

var (
	registered = wish{"test.registration", "sip From!~Anonymous", "a call under a registration, which needs a SIM given by --subscriber"}
	protected  = wish{"test.ipsec", "sip protected=true", "a message under IPsec, which needs --ipsec"}
)

const (
	manualURN    = "sip INVITE urn:service:sos.ecall.manual"
	automaticURN = "sip INVITE urn:service:sos.ecall.automatic"
	sosURN       = "sip INVITE urn:service:sos*"
	anonymous    = "sip From~Anonymous protected=false"
	carriesMSD   = "sip parts~eCall.MSD"

	pressSOS = "Start a manual eCall on the device."
	dial112  = "Make the device place an emergency voice call."
	dialAny  = "Make the device call an ordinary number."
	register = "Make the device register anew, as by switching it off and on."
)

func ask(text string) []step   { return []step{{ask: text}} }
func do(command string) []step { return []step{{do: command}} }

func expect(patterns ...string) (steps []step) {
	for _, pattern := range patterns {
		steps = append(steps, step{expect: pattern})
	}
	return steps
}

func invite(with ...string) []step { return []step{{expect: "sip -> INVITE", with: with}} }

func registeredInvite(with ...string) []step {
	return []step{{expect: "sip -> INVITE", with: with, wishes: []wish{registered, protected}}}
}

func refresh(within time.Duration) []step {
	return slices.Concat([]step{{expect: "sip -> REGISTER", within: within + time.Second}}, granted)
}

var (
	steps = slices.Concat[[]step]

	answered      = expect("sip <- 200 method=INVITE", "sip -> ACK")
	networkClears = steps(do("clear"), expect("sip -> 200 method=BYE"))
	deviceClears  = steps(ask("End the call on the device."), expect("sip -> BYE"))
	manualECall   = steps(ask(pressSOS), registeredInvite(manualURN, carriesMSD), answered)
	anonymousCall = steps(invite(sosURN, anonymous), answered, networkClears)

	granted        = expect("sip <- 200 method=REGISTER")
	authenticates  = steps(expect("sip <- 401"), []step{{expect: "sip -> REGISTER", with: []string{"sip Authorization!~auts"}, wishes: []wish{protected}}}, granted)
	subscribes     = expect("sip -> SUBSCRIBE", "sip -> 200 method=NOTIFY")
	refusesForgery = steps(expect("sip <- 401"), []step{{expect: "sip -> REGISTER", with: []string{`sip Authorization~'response=""'`}}})
	registers      = steps(ask(register), expect("sip -> REGISTER Authorization~'nonce=\"\"'"))
)

const lte, nr = "TS 34.229-1", "TS 34.229-5"

// The times by which 21.3 wants the second INVITE. The specification has 15 s and no
// tolerance; the upper one leaves time for a new bearer.
const earliestRetry, latestRetry = 14 * time.Second, 30 * time.Second

// Tests has every test, in the order in which "all" takes them: those that need
// another SIM or cell, or half an hour, come last.
var Tests = []Test{
	{Name: "21.1", Spec: lte, Title: "A manual eCall, and the MSD is acknowledged", msd: judge.Present, steps: steps(manualECall, networkClears)},
	{Name: "21.3", Spec: lte, Title: "No answer in 15 s, and the INVITE is sent again", setup: []string{"psap silent, answer"}, msd: judge.Present, steps: steps(
		ask("Leave the device no circuit-switched service, and start a manual eCall. The first INVITE gets no answer."),
		[]step{
			{expect: "sip -> INVITE", with: []string{"sip INVITE urn:service:sos.ecall.*", carriesMSD},
				wishes: []wish{{"test.trigger", manualURN, "a manual eCall"}, registered, protected}},
			{expect: "sip -> INVITE", with: []string{"sip INVITE urn:service:sos.ecall.*", carriesMSD}, after: earliestRetry, within: latestRetry},
		}, answered, networkClears)},
	{Name: "11.1", Spec: nr, Title: "A manual eCall on 5GS", msd: judge.Present, evs: true, steps: steps(manualECall, networkClears)},
	{Name: "update", Title: "The PSAP asks for a new MSD by INFO", steps: steps(
		ask(pressSOS), invite(manualURN, carriesMSD), answered, do("request"), expect("msd via=info"), networkClears)},
	{Name: "in-band", Title: "The 200 lacks the acknowledgement, and the MSD comes in the audio", setup: []string{"psap answer no-ack"}, steps: steps(
		ask(pressSOS), invite(manualURN), answered, expect("msd via=inband", "inband <- HLACK"), networkClears)},
	{Name: "call-back", Title: "The PSAP calls back after an eCall", steps: steps(
		ask(pressSOS), invite(manualURN), answered, networkClears, do("call-back"), expect("sip -> 200 method=INVITE", "sip <- ACK"), networkClears)},
	{Name: "automatic", Title: "An automatic eCall, and the MSD is acknowledged", msd: judge.Present, steps: steps(
		ask("Give the device a crash signal."), invite(automaticURN, carriesMSD), answered, networkClears)},
	{Name: "12.13", Spec: lte, Title: "An incoming call with preconditions, as a call-back", steps: steps(
		ask(pressSOS), registeredInvite(manualURN), answered, networkClears, do("call-back preconditions"),
		expect("sip -> 183", "sip -> 200 method=PRACK", "sip -> 200 method=UPDATE", "sip -> 200 method=INVITE", "sip <- ACK"), networkClears)},
	{Name: "19.1.1", Spec: lte, Title: "A registered emergency call with the location", location: judge.Present, steps: steps(
		ask("Give the device a position. "+dial112), registeredInvite(sosURN), answered, deviceClears)},
	{Name: "12.12", Spec: lte, Title: "An ordinary call with preconditions", steps: steps(
		ask(dialAny), registeredInvite("sip Supported~precondition"), expect("sip <- 183", "sip -> PRACK"), answered, deviceClears)},
	{Name: "19.3.1", Spec: lte, Title: "A 183 reveals an emergency call, and an UPDATE brings the location", setup: []string{"callee answer reveal"},
		location: judge.Present, steps: steps(
			ask("Give the device a position. "+dialAny), registeredInvite("sip Geolocation!=*"),
			expect("sip <- 183", "sip -> PRACK", "sip -> UPDATE Geolocation~cid:"), expect("sip -> ACK"), networkClears)},
	{Name: "10.6", Spec: nr, Title: "A 380 leads to an emergency call on the registration that is still valid", evs: true,
		setup: []string{"callee redirect xml=emergency-registration"}, steps: steps(
			ask(dial112), registeredInvite(sosURN), answered, networkClears,
			ask(dialAny), expect("sip -> INVITE", "sip <- 380"),
			[]step{{expect: "sip -> * method!=ACK", with: []string{sosURN, "sip From!~Anonymous"}}}, answered, networkClears)},
	{Name: "8.1", Spec: lte, Title: "Initial registration", steps: steps(registers, authenticates, subscribes)},
	{Name: "9.1", Spec: lte, Title: "Two challenges with a wrong MAC get no response", setup: []string{"registrar wrong-mac=2, accept"}, steps: steps(
		registers, refusesForgery, refusesForgery, authenticates, subscribes)},
	{Name: "9.2", Spec: lte, Title: "A sequence number out of range is answered with AUTS", setup: []string{"registrar resync, accept"}, steps: steps(
		registers, expect("sip <- 401"), []step{{expect: "sip -> REGISTER", with: []string{"sip Authorization~auts="}}}, authenticates)},
	{Name: "10.9", Spec: nr, Title: "After a 403 the emergency call is anonymous", setup: []string{"emergency-registrar reject 403 challenged anonymous"}, steps: steps(
		ask("Make sure that the device has no emergency registration, as after a restart. "+dial112),
		expect(`sip -> REGISTER Contact~";sos"`, "sip <- 401", "sip <- 403"), anonymousCall)},
	{Name: "10.8", Spec: nr, Title: "In limited service the emergency call is anonymous", steps: steps(
		ask("Put the device in limited service. "+dial112), anonymousCall)},
	{Name: "19.4.1", Spec: lte, Title: "An anonymous emergency call without a SIM", steps: steps(ask("Take out the SIM. "+dial112), anonymousCall)},
	{Name: "10.7", Spec: nr, Title: "An anonymous emergency call without a SIM, on 5GS", steps: steps(ask("Take out the SIM. "+dial112), anonymousCall)},
	{Name: "8.2", Spec: lte, Title: "Grants of 120, 1200 and 1800 s are refreshed in time", setup: []string{"registrar expires=120s, expires=1200s, expires=1800s, accept"}, steps: steps(
		ask("With its SIM in, make the device register anew. This test takes half an hour."), registers[1:], granted,
		refresh(time.Minute), refresh(10*time.Minute), refresh(20*time.Minute))},
}

// Select returns the tests with these names; "all" stands for every one.
func Select(names []string) (selected []Test, err error) {
	var known []string
	for _, test := range Tests {
		known = append(known, test.Name)
	}
	for _, name := range names {
		name = strings.ToLower(name)
		near, isNear := suggest.Closest(name, known)
		switch i := slices.Index(known, name); {
		case name == "all":
			selected = append(selected, Tests...)
		case i >= 0:
			selected = append(selected, Tests[i])
		case isNear && strings.ContainsAny(name, "abcdefghijklmnopqrstuvwxyz"):
			return nil, fmt.Errorf("there is no test %q; did you mean %q?", name, near)
		default:
			return nil, fmt.Errorf("there is no test %q; there are %s", name, strings.Join(known, ", "))
		}
	}
	return selected, nil
}

// Source names the specification and the number, if the test has one.
func (t Test) Source() string {
	if t.Spec == "" {
		return "a test of ivsim's own"
	}
	return t.Spec + " " + t.Name
}
