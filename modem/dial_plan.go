package modem

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ecall/ecall/modem/internal/reply"
)

const (
	defaultEmergencyNumber = "112"

	// The types of +CECALL.
	eCallTest, eCallReconfiguration, eCallManual, eCallAutomatic = 0, 1, 2, 3

	// After maxMarkedFailures, one call is a plain 112: the module or the network may
	// take a marked call and then fail it in any way at all.
	maxMarkedFailures = 2
	// A call that is given up after stuckTime without ringing was stuck, not cancelled.
	// One that is answered and drops before it has failed too.
	stuckTime = 10 * time.Second
	// fallbackTime is how long after a dial the modem may still be on the cell that it fell back to.
	fallbackTime = 3 * time.Second
)

// categoryDialler places an emergency call with its category, by other means than AT
// commands. No method takes more than a second or two.
type categoryDialler interface {
	dial(number string, category Category) error
	// progress tells of the call that dial placed. The cause comes with NoCall.
	progress() (state reply.CallState, cause int)
	hangUp()
}

// dialForm is one way of placing a call.
type dialForm struct {
	command  string // empty for the categoryDialler
	number   string
	category Category // 0 if the form carries none
}

// dialPlan chooses the ways in which a call is dialled.
type dialPlan struct {
	module  *module
	status  func() Status
	dialler categoryDialler // nil if there is none

	markedFailures int
	lastEnd        time.Time // of an emergency call
}

// forms lists the ways of placing a call, best first.
func (p *dialPlan) forms(request Call) ([]dialForm, error) {
	bench, status := p.module.config.Bench, p.status()
	if request.Kind == EmergencyCall {
		if bench {
			return nil, ErrBench
		}
		return p.emergencyForms(request), nil
	}
	number, fallback := request.Number, []dialForm(nil)
	if number == "" && !bench {
		switch request.Kind {
		case TestCall:
			number, fallback = status.TestNumber, p.eCall(eCallTest, 0)
		case ReconfigurationCall:
			number, fallback = status.ReconfigurationNumber, p.eCall(eCallReconfiguration, 0)
		}
		if number == "" && fallback != nil {
			return fallback, nil // the modem may read the SIM better than we do
		}
	}
	number, err := CleanNumber(number)
	switch {
	case err != nil:
		return nil, err
	case bench && status.BenchRefuses(number):
		return nil, ErrBench
	}
	return append([]dialForm{plain(number)}, fallback...), nil
}

func (p *dialPlan) emergencyForms(request Call) []dialForm {
	number, _ := CleanNumber(request.Number)
	if !p.status().Classify(number).Emergency {
		number = defaultEmergencyNumber // any other would make an ordinary call
	}
	var forms []dialForm
	switch category := cmp.Or(request.Category&AutomaticECall, request.Category&ManualECall); {
	case p.markedFailures >= maxMarkedFailures:
	case category == AutomaticECall:
		forms = append(p.eCall(eCallAutomatic, category), p.withCategory(defaultEmergencyNumber, category)...)
	case category == ManualECall:
		forms = append(p.eCall(eCallManual, category), p.withCategory(defaultEmergencyNumber, category)...)
	default:
		forms = append(p.withCategory(number, request.Category&services), plain(number))
	}
	return slices.Compact(append(forms, plain(defaultEmergencyNumber)))
}

func plain(number string) dialForm { return dialForm{command: "ATD" + number + ";"} }

// eCall gives +CECALL, if the module lists that type.
func (p *dialPlan) eCall(kind int, category Category) []dialForm {
	if !slices.Contains(p.module.eCallTypes, kind) {
		return nil
	}
	return []dialForm{{command: fmt.Sprintf("AT+CECALL=%d", kind), category: category}}
}

func (p *dialPlan) withCategory(number string, category Category) (forms []dialForm) {
	if category != 0 && p.dialler != nil {
		forms = append(forms, dialForm{number: number, category: category})
	}
	if category != 0 && p.module.config.DialCategory {
		forms = append(forms, dialForm{command: fmt.Sprintf("ATD%s@%d,#;", number, category), category: category})
	}
	return forms
}

// mayBeTheForm reports whether a cause leaves open that the way of dialling was at fault.
func mayBeTheForm(cause int) bool {
	return cause == 0 || cause == reply.CauseUnassigned || cause == reply.CauseBadNumber
}

// noteOutcome counts the marked calls that fail. One that may never have reached the
// network counts double. Once the count is up, marked and plain calls take turns.
func (p *dialPlan) noteOutcome(c *call, e CallEnded) {
	if c.request.Kind != EmergencyCall || !c.hasBegun() {
		return
	}
	p.lastEnd = time.Now()
	long := time.Since(c.begun) >= stuckTime
	switch {
	case !c.marked:
		p.markedFailures = min(p.markedFailures, maxMarkedFailures-1)
	case c.connected && (long || e.Reason != Failed):
		p.markedFailures = 0
	case !c.connected && !c.alerted && mayBeTheForm(e.Cause) && (e.Reason != HungUp || long):
		p.markedFailures += 2
	default:
		p.markedFailures++
	}
}

// noteCoverage forgets the failures that a lack of coverage turns out to explain. On LTE,
// circuit-switched service that comes with a dial is only that dial's fallback.
func (p *dialPlan) noteCoverage(before, now Status, inCall bool) {
	if before.CS == Unavailable && now.CS != Unavailable && (before.PS == Unavailable || !inCall && time.Since(p.lastEnd) > fallbackTime) {
		p.forgive()
	}
}

func (p *dialPlan) forgive() { p.markedFailures = 0 }
