// Package campaign makes random scenarios: one eCall among faults of the network,
// the PSAP, the modem, the receiver, the SIM, the store and the power. The faults
// end, and from then on the MSD must arrive. That it is never a wrong one is checked
// by the bench, as in every run.
package campaign

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

const (
	// triggerTime leaves the unit time to start, register and see the vehicle move.
	triggerTime = 12 * time.Second
	// stormTime is when every fault has ended. A call that rings in vain for a minute
	// from then still leaves some of the two minutes for which a drop is redialled.
	stormTime = triggerTime + 45*time.Second
	// deadline covers the slowest recovery, that of a modem which hangs twice.
	deadline = stormTime + 5*time.Minute
	// pullGap is how often an operator who has no MSD asks for it.
	pullGap   = 30 * time.Second
	maxFaults = 6
)

// Name is what the scenario of a seed is called.
func Name(seed uint64) string { return fmt.Sprint("campaign-", seed) }

// script is a scenario being written.
type script struct {
	*rand.Rand
	timed []timedStep
}

type timedStep struct {
	at   time.Duration
	text string
}

// Scenario returns the text of a seed's scenario, which is the same on every machine.
func Scenario(seed uint64) string {
	s := &script{Rand: rand.New(rand.NewPCG(seed, 0))}
	lines := append([]string{"title Random faults, from the seed " + fmt.Sprint(seed), ""}, s.setUp()...)
	bus, busTrigger := s.bus()
	lines = append(lines, bus)
	var draws []func(*script)
	for _, group := range faultGroups {
		draws = append(draws, group.draws...)
	}
	for range 1 + s.IntN(maxFaults) {
		draws[s.IntN(len(draws))](s)
	}
	for _, group := range faultGroups {
		for _, step := range group.calm {
			s.at(stormTime, step)
		}
	}
	for at := stormTime + time.Second; at < deadline; at += pullGap {
		s.at(at, "try psap pull")
	}
	slices.SortStableFunc(s.timed, func(a, b timedStep) int { return cmp.Compare(a.at, b.at) })

	lines = append(lines, "", "power on", fmt.Sprintf("drive speed=%d heading=%d", s.IntN(130), s.IntN(360)))
	for _, step := range s.timed {
		lines = append(lines, fmt.Sprintf("at %s %s", step.at, step.text))
	}
	lines = append(lines, "", fmt.Sprint("wait ", triggerTime), cmp.Or(busTrigger, s.pick("crash", "trigger automatic occupants=2", "trigger manual")),
		fmt.Sprint("expect msd within ", deadline-triggerTime),
		fmt.Sprint("expect event msd_acknowledged within ", deadline-triggerTime),
		"unschedule", "link ok", "")
	return strings.Join(lines, "\n")
}

func (s *script) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s *script) at(at time.Duration, text string) { s.timed = append(s.timed, timedStep{at, text}) }

// upTo favours short times, since most of an eCall happens in its first second.
func (s *script) upTo(most time.Duration) time.Duration {
	share := s.Float64()
	return time.Duration(share * share * share * float64(most)).Round(time.Millisecond)
}

// setUp describes the unit and the network.
func (s *script) setUp() []string {
	lines := slices.Concat(s.modemSetUp(), s.networkSetUp(), s.pinSetUp(), s.cabinSetUp())
	// Faults make it right to be late, to refuse a request, to use a plain bearer,
	// and for an MSD to be lost or overtaken.
	judge := "judge patience=0s waive=register.refresh-time waive=response.accepted waive=bearer.request-type waive=msd.identifier"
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
