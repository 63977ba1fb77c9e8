package jitter

import "math"

// Times, in frames of 20 ms.
const (
	leastLead = 1   // the delay grows if a packet has less lead than this,
	spareLead = 2   // shrinks if every packet has as much as this,
	mostLead  = 25  // and stops growing once a packet has this much
	memory    = 250 // leads are remembered for one to two such spans

	// minSilence is longer than the gaps inside an in-band modem signal
	// (TS 26.267), which may begin before anybody knows to call Hold.
	minSilence = 10
	// patience is how long late packets are put up with while waiting for
	// silence. An in-band signal would have been recognised by then.
	patience = 150
)

// quietPeak is the level, -30 dB of full scale, under which a frame is silent.
const quietPeak = 1000

func isQuiet(pcm []int16) bool {
	for _, sample := range pcm {
		if sample > quietPeak || sample < -quietPeak {
			return false
		}
	}
	return true
}

// leads is the range of the leads seen in some span of time.
type leads struct{ least, most int }

var noLeads = leads{least: math.MaxInt16, most: math.MinInt16}

func (l leads) join(other leads) leads {
	return leads{min(l.least, other.least), max(l.most, other.most)}
}

// pace decides when the delay should change.
type pace struct {
	earlier, recent leads
	age             int // frames played since recent began
	silence         int // silent frames in a row, up to minSilence
	suffering       int // frames played while the delay was too short, up to patience
	reserve         int // frames that may be added without patience, to reach holdLead
}

func (p *pace) restart(lead int) {
	*p = pace{earlier: leads{lead, lead}, recent: noLeads, silence: p.silence, reserve: holdLead - lead}
}

func (p *pace) arrived(lead int) { p.recent = p.recent.join(leads{lead, lead}) }

func (p *pace) seen() leads { return p.earlier.join(p.recent) }

func (p *pace) played(silent bool) {
	p.silence = run(p.silence, silent, minSilence)
	p.suffering = run(p.suffering, p.seen().least < 0, patience)
	p.age = min(p.age+1, memory)
	if p.age == memory && p.recent != noLeads {
		p.earlier, p.recent, p.age = p.recent, noLeads, 0
	}
}

// run counts how many times in a row something has held, up to a limit.
func run(count int, holds bool, limit int) int {
	if !holds {
		return 0
	}
	return min(count+1, limit)
}

// shouldInsert reports whether to wait a frame. If sound never pauses, the
// place to wait is where the next frame is missing anyway.
func (p *pace) shouldInsert(haveNext bool) bool {
	seen := p.seen()
	overdue := p.suffering == patience || p.suffering > 0 && p.reserve > 0
	mayWait := p.silence == minSilence || overdue && !haveNext
	return mayWait && seen.least < leastLead && seen.most < mostLead
}

func (p *pace) shouldSkip() bool { return p.silence == minSilence && p.seen().least >= spareLead }

// shift corrects the remembered leads for a change of delay.
func (p *pace) shift(frames int) {
	p.reserve = min(p.reserve-frames, holdLead-startLead)
	p.earlier = leads{p.earlier.least + frames, p.earlier.most + frames}
	if p.recent != noLeads {
		p.recent = leads{p.recent.least + frames, p.recent.most + frames}
	}
}
