package pins

import "time"

const (
	// patternLimit is how long pulses may go on without a rest and be a crash signal.
	patternLimit = 10 * time.Second
	// slowestHeartbeat is the longest pause in what is still taken for one pattern.
	slowestHeartbeat = 15 * time.Second
	// evenPercent is how far the intervals of a heartbeat may differ.
	evenPercent = 20
)

// heartbeat recognises a sign of life on a wire that should rest until a crash:
// pulses that never pause for the gap, or a third like signal in an even rhythm.
// It then knows a beat from a pulse that breaks the pattern.
type heartbeat struct {
	recognised bool

	// Learnt until it is recognised.
	pulses                    int // of the signal
	longestBeat               time.Duration
	shortestRest, longestRest time.Duration
	signalBegan               time.Time
	interval                  time.Duration // between the last two signals
	lastPulses                int           // of the signal before this one
}

// pulseBegins reports whether the pulse comes when a beat may.
func (h *heartbeat) pulseBegins(at time.Time, rest, gap time.Duration) (isBeat bool) {
	if h.recognised {
		return rest >= h.shortestRest/2
	}
	if h.pulses == 0 {
		h.pulses, h.signalBegan, h.shortestRest = 1, at, slowestHeartbeat
		return false
	}
	h.shortestRest, h.longestRest = min(h.shortestRest, rest), max(h.longestRest, rest)
	interval := at.Sub(h.signalBegan)
	if rest < gap {
		h.pulses++
		h.recognised = interval >= patternLimit && h.pulses > 3
	} else {
		h.recognised = h.pulses == h.lastPulses && near(interval, h.interval, evenPercent)
		h.signalBegan, h.interval, h.lastPulses, h.pulses = at, interval, h.pulses, 1
	}
	return h.recognised
}

func (h *heartbeat) pulseEnds(length time.Duration) {
	if !h.recognised {
		h.longestBeat = max(h.longestBeat, length)
	}
}

// beatLimit is the length beyond which a pulse is no beat.
func (h *heartbeat) beatLimit() time.Duration { return 2 * h.longestBeat }

// timeRest forgets a pattern that has stopped.
func (h *heartbeat) timeRest(now *instant, since time.Time, gap time.Duration) {
	limit := slowestHeartbeat
	if h.recognised {
		limit = 3 * h.longestRest
	}
	if h.pulses > 0 && now.reached(since.Add(max(limit, gap))) {
		*h = heartbeat{}
	}
}

// near reports whether a length is within so many per cent of the one wanted.
func near(length, want time.Duration, percent int) bool {
	return (length - want).Abs() <= want/100*time.Duration(percent)
}
