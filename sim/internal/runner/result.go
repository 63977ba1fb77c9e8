package runner

import (
	"fmt"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// Options ask for the parts of a Result that cost memory.
type Options struct {
	Packets bool
	Audio   bool
}

// Outcome is the verdict on a whole scenario.
type Outcome string

// The outcomes.
const (
	Passed Outcome = "pass"
	Failed Outcome = "FAIL"
	// NotMet is a pass but for checks that ask for a feature which the unit lacks.
	NotMet  Outcome = "not met"
	Skipped Outcome = "skip"
)

// Result is what came of one run.
type Result struct {
	Scenario *Scenario
	Skip     string // why it was not run
	Failures []Failure
	// Findings holds every verdict of the judge, passes included.
	Findings []judge.Finding

	Timeline []timeline.Entry
	Date     time.Time     // the true date at which the timeline begins
	Virtual  time.Duration // how long the run lasted for the unit
	Elapsed  time.Duration // and for us

	Packets []Packet    // if asked for
	Audio   []Recording // if asked for
}

// Failure is one reason why a scenario failed.
type Failure struct {
	At             time.Duration
	Line           int // 0 for the judge and the safety invariants
	Expected, Seen string
}

func (f *Failure) Error() string { return fmt.Sprintf("expected %s; seen %s", f.Expected, f.Seen) }

// Packet is a packet of the in-memory network, SIP and RTP alike, as it was sent.
type Packet struct {
	At time.Duration
	mock.Packet
	Lost bool
}

// Recording is the sound of one call at the PSAP, at 8 kHz.
type Recording struct {
	At          time.Duration
	Heard, Said []int16
}

// Outcome returns the verdict.
func (r *Result) Outcome() Outcome {
	switch {
	case r.Skip != "":
		return Skipped
	case len(r.Failures) > 0:
		return Failed
	case len(r.Unmet()) > 0:
		return NotMet
	}
	return Passed
}

// Unmet returns the first finding of each check that is not met.
func (r *Result) Unmet() (findings []judge.Finding) {
	seen := map[string]bool{}
	for _, f := range r.Findings {
		if f.Verdict == judge.NotMet && !seen[f.Check] {
			seen[f.Check], findings = true, append(findings, f)
		}
	}
	return findings
}
