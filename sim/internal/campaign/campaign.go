// Package campaign makes random scenarios: an eCall among faults of the network, the
// PSAP, the modem, the vehicle, the store and the power. The faults end, and the eCall
// must then succeed: the PSAP has the MSD, and can talk with the occupants. That no MSD
// is a wrong one is checked by the runner, as in every run.
package campaign

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	// triggerTime leaves the unit time to start, register and see the vehicle move.
	triggerTime = 12 * time.Second
	// stormTime is when every fault has ended.
	stormTime = triggerTime + 45*time.Second
	// callBackTime is when a PSAP that has lost a call rings back. By then a unit that
	// should have called again has done so.
	callBackTime = stormTime + 200*time.Second
	// deadline covers a wait in vain in two queues, and a modem that hangs twice.
	deadline = stormTime + 10*time.Minute
	// operatorGap is how often an operator asks for an MSD, or calls back.
	operatorGap = 30 * time.Second
	maxFaults   = 6
	// One run in so many goes on after its first success, until every fault has struck.
	// A second of speech costs as much as the rest of a run.
	fullRunOdds = 24
)

// Name is what the scenario of a seed is called.
func Name(seed uint64) string { return fmt.Sprint("campaign-", seed) }

// Run is a seed's scenario, which is the same on every machine.
type Run struct {
	Text string
	// lastFault is the time of the last step that begins or ends a drawn fault.
	lastFault time.Duration
}

// script is a scenario being written.
type script struct {
	*rand.Rand
	timed []timedStep
	full  bool // it does not end at the first success
}

type timedStep struct {
	at   time.Duration
	text string
}

// Draw returns a seed's run.
func Draw(seed uint64) Run {
	s := &script{Rand: rand.New(rand.NewPCG(seed, 0))}
	lines := append([]string{"title Random faults, from the seed " + fmt.Sprint(seed), ""}, s.setUp()...)
	bus, busTrigger := s.bus()
	s.drawFaults()
	run := Run{lastFault: triggerTime}
	for _, step := range s.timed {
		run.lastFault = max(run.lastFault, step.at)
	}
	if s.full {
		lines = append(lines, "network codec=pcma") // the cheapest
	}
	s.endFaults(lines)

	lines = append(lines, bus, "", "power on "+s.pick("", "", "no-clock"), fmt.Sprintf("drive speed=%d heading=%d", s.IntN(130), s.IntN(360)))
	for _, step := range s.timed {
		lines = append(lines, fmt.Sprintf("at %s %s", step.at, step.text))
	}
	trigger := cmp.Or(busTrigger, s.pick("crash", "park\ntrigger automatic occupants=2 impact=front delta-v-x=-40", "trigger manual"))
	within := fmt.Sprint(" within ", deadline-triggerTime)
	lines = append(lines, "", fmt.Sprint("wait ", triggerTime), trigger)
	if s.full {
		lines = append(lines, fmt.Sprint("wait ", run.lastFault-triggerTime+time.Second))
	}
	lines = append(lines, "expect event msd_acknowledged"+within, "expect success"+within, "unschedule", "link ok", "")
	run.Text = strings.Join(lines, "\n")
	return run
}

func (s *script) drawFaults() {
	var draws []func(*script)
	for _, group := range faultGroups {
		draws = append(draws, group.draws...)
	}
	s.full = s.IntN(fullRunOdds) == 0
	for range 1 + s.IntN(maxFaults) {
		draws[s.IntN(len(draws))](s)
	}
	if s.full && s.IntN(2) == 0 {
		s.secondTrigger()
	}
	s.dropUnknowable()
}

// networkMayDrop matches the steps by which the network, and not the unit, can end a call.
var networkMayDrop = regexp.MustCompile(`drop|link |coverage|bearer|sim none|transfer|swallow|pcscf \d|expires=|call-back|radio-off`)

// endFaults has the operator call back only where the unit may rightly be waiting for that.
func (s *script) endFaults(setUp []string) {
	callsBack := slices.ContainsFunc(s.timed, func(step timedStep) bool { return networkMayDrop.MatchString(step.text) }) ||
		slices.ContainsFunc(setUp, func(line string) bool { return strings.Contains(line, "drop=") || strings.Contains(line, "expires=") })
	for _, group := range faultGroups {
		for _, step := range group.calm {
			s.at(stormTime, step)
		}
	}
	holds := s.has("try psap " + hold)
	for at := stormTime + time.Second; at < deadline; at += operatorGap {
		if holds {
			s.at(at-time.Second/2, "try psap reinvite")
		}
		s.at(at, "try psap pull")
		if callsBack && at >= callBackTime {
			s.at(at+time.Second, "try psap call-back "+s.pick("", "cs"))
		}
	}
	slices.SortStableFunc(s.timed, func(a, b timedStep) int { return cmp.Compare(a.at, b.at) })
}

func (s *script) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *script) at(at time.Duration, text string) { s.timed = append(s.timed, timedStep{at, text}) }

// has reports whether a step has been drawn that begins in one of these ways.
func (s *script) has(prefixes ...string) bool {
	return slices.ContainsFunc(s.timed, begins(prefixes...))
}

func begins(prefixes ...string) func(timedStep) bool {
	return func(step timedStep) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(step.text, prefix) })
	}
}

// upTo favours short times, since most of an eCall happens in its first second.
func (s *script) upTo(most time.Duration) time.Duration {
	share := s.Float64()
	return time.Duration(share * share * share * float64(most)).Round(time.Millisecond)
}

// setUp describes the unit and the network.
func (s *script) setUp() []string {
	lines := slices.Concat(s.modemSetUp(), s.networkSetUp(), s.pinSetUp(), s.cabinSetUp())
	// Faults make it right to be late, to refuse a request, to use a plain bearer,
	// and for an MSD to be lost or overtaken. The runner checks timestamps more strictly.
	judge := "judge patience=0s waive=register.refresh-time waive=response.accepted waive=bearer.request-type waive=msd.identifier waive=msd.same-incident"
	if strings.Contains(strings.Join(lines, " "), "expires=") {
		judge += " waive=invite.registration" // a cut can hold an INVITE until after so short a registration
	}
	return append(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), judge)
}

// answers is a few bad answers, and then a good one.
func (s *script) answers(bad func() string) string {
	var plan []string
	for range s.IntN(3) {
		plan = append(plan, bad())
	}
	return strings.Join(append(plan, "answer"), ", ")
}
