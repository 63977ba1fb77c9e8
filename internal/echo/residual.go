package echo

// The causes of residual echo. Each is a power that follows from the reference.
const (
	unaligned = iota // the most in the band over maxDelay, while the delay is not known
	early            // the band now, dying away as a cabin does
	late             // the band over the filter's whole length
	clipping         // the band in what lies beyond the first of clipLevels; and so on
	causes    = clipping + len(clipLevels)
)

const (
	// What is left of each kind of echo after a block.
	earlyDecay, lateDecay, loudestDecay = 0.4, 0.6, 0.95

	// A coupling changes by this part for each block that shows it wrong:
	// quickly for the first hurryBlocks of sound through a new filter.
	boldStep, quickStep, steadyStep = 0.3, 0.12, 0.02
	hurryBlocks                     = 200
	// Sound that is taken for an occupant's still counts a little, so that a wrong
	// judgement cannot last.
	nearStep = 0.0003
	// mostExcess bounds what one block can teach.
	mostExcess = 3
	// A coupling begins at the worst that is expected, and stays above the least.
	worstCoupling, leastCoupling = 4, 1e-7

	// audible is the power of a block's spectrum at -80 dB of full scale.
	audible = 10 * Block * bins
	// tiny keeps decaying means from becoming denormal numbers, which are slow.
	tiny = 1e-9
)

// residualEcho learns how much of what is played the filter leaves in each band.
type residualEcho struct {
	powers, couplings [causes]bands
	recent            [maxDelay / Block]bands // a ring of what was played
	next              int                     // in the ring

	aligned bool
	loudest float64 // the filter's output, dying away
	waiting int     // blocks of sound until an echo of unknown delay must have come
	age     int     // blocks of sound through this filter
}

// forget expects the worst again.
func (r *residualEcho) forget() {
	for b := range r.couplings[0] {
		r.couplings[unaligned][b], r.couplings[early][b] = worstCoupling, worstCoupling/16.0
		r.couplings[late][b] = worstCoupling / 64.0
		for i := range clipLevels {
			r.couplings[clipping+i][b] = worstCoupling / 16.0
		}
	}
	r.waiting = len(r.recent)
	r.hurry()
}

func (r *residualEcho) hurry() { r.age = 0 }

// play takes the next block of the reference: its power, and that of its peaks.
func (r *residualEcho) play(now *bands, clipped *[len(clipLevels)]bands, aligned bool) {
	r.recent[r.next] = *now
	r.next = (r.next + 1) % len(r.recent)
	if r.aligned = aligned; aligned {
		r.waiting = 0
	}
	p := &r.powers
	clear(p[unaligned][:])
	for b := range now {
		p[early][b] = max(now[b], earlyDecay*p[early][b], tiny)
		sum := 0.0
		for age := range tail/Block + 1 {
			sum += r.recent[(r.next+len(r.recent)-1-age)%len(r.recent)][b]
		}
		p[late][b] = max(sum/4, lateDecay*p[late][b], tiny)
		for i := range clipped {
			p[clipping+i][b] = max(clipped[i][b], lateDecay*p[clipping+i][b], tiny)
		}
		for i := 0; i < len(r.recent) && !aligned; i++ {
			p[unaligned][b] = max(p[unaligned][b], r.recent[i][b])
		}
	}
}

func (r *residualEcho) estimate() (echo bands) {
	for cause := range causes {
		for b := range echo {
			echo[b] += r.couplings[cause][b] * r.powers[cause][b]
		}
	}
	return echo
}

// pace returns the step by which this block may change the couplings.
func (r *residualEcho) pace(now *reading, echo *bands) float64 {
	playing := r.powers[early].total() > 1000*audible
	if playing && r.aligned {
		r.age++
	}
	r.loudest = max(now.sound.total(), loudestDecay*r.loudest)
	switch {
	case r.waiting > 0:
		if playing {
			r.waiting--
		}
		return 0
	case !r.aligned && r.loudest < echo.total()/singleTalkMargin: // there may be no echo at all
		return boldStep
	case !r.aligned:
		return 2 * steadyStep
	case r.age < hurryBlocks || now.leaking:
		return quickStep
	}
	return steadyStep
}

// learn moves each coupling, by its share in the estimate, towards explaining the sound.
func (r *residualEcho) learn(now *reading, echo, noise *bands, near bool) {
	step := r.pace(now, echo)
	if step == 0 {
		return
	}
	for b, sound := range now.sound {
		expected := echo[b] + noise[b] + 1
		excess := min(sound/expected-1, mostExcess)
		switch {
		case near && excess == mostExcess:
			excess = nearStep / step
		case near && excess > 0:
			excess = min(excess, 1) / 4
		}
		for cause := range causes {
			c := &r.couplings[cause][b]
			share := *c * r.powers[cause][b] / expected
			*c = min(max(*c*(1+step*excess*share), leastCoupling), 4*worstCoupling)
		}
	}
}
