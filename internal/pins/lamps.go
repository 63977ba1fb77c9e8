package pins

import (
	"slices"
	"time"
)

// Status is a state of the call that the status lamp shows.
type Status string

// The states.
const (
	Idle        Status = ""
	Triggered   Status = "triggered"
	Calling     Status = "calling"
	SendingData Status = "sending_data"
	Connected   Status = "connected"
	Standby     Status = "standby" // waiting for a call-back
	Failed      Status = "failed"
)

const ms = time.Millisecond

var (
	statusPatterns = map[Status]pattern{
		Triggered:   flashing(125*ms, 125*ms),
		Calling:     flashing(500*ms, 500*ms),
		SendingData: flashing(150*ms, 150*ms, 150*ms, 550*ms),
		Connected:   steady(true),
		Standby:     flashing(100*ms, 4900*ms),
		// Three flashes, over and over for a minute.
		Failed: {phases: slices.Repeat([]time.Duration{150 * ms, 150 * ms, 150 * ms, 150 * ms, 150 * ms, 1250 * ms}, 30)},
	}
	// faultPattern warns on the status lamp where there is no fault lamp.
	faultPattern = flashing(2500*ms, 500*ms)
)

func flashing(phases ...time.Duration) pattern { return pattern{phases: phases, repeat: true} }

// Show sets the status lamp.
func (p *Panel) Show(status Status) { p.changeLamps(func() { p.status = status }) }

// ShowFault lights the fault lamp, or puts it out. The pins' own faults light it
// only in this way too.
func (p *Panel) ShowFault(on bool) { p.changeLamps(func() { p.faulty = on }) }

// checkLamps lights both lamps for a moment, so that a dead one is noticed.
func (p *Panel) checkLamps() {
	p.changeLamps(func() {
		if p.lampCheck == nil {
			p.lampCheck = time.AfterFunc(p.config.LampCheck, func() {
				p.changeLamps(func() { p.lampCheck = nil })
			})
		}
	})
}

// changeLamps makes a change and shows the result. The state of a call comes
// before all else on the status lamp.
func (p *Panel) changeLamps(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	checking := p.lampCheck != nil
	status := statusPatterns[p.status]
	switch atRest := p.status == Idle || p.status == Failed; {
	case atRest && checking:
		status = steady(true)
	case atRest && p.faulty && p.outputs[FaultLamp] == nil:
		status = faultPattern
	}
	p.outputs[StatusLamp].play(status)
	p.outputs[FaultLamp].play(steady(p.faulty || checking))
}
