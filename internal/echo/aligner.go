package echo

import "math"

const (
	// headroom is how far the reference is read ahead of the first echo.
	headroom = 6 * millisecond
	// Until an echo is found, the reference is read so far behind what was last played.
	guessedDelay = 20 * millisecond

	searchEvery = 200 * millisecond
	// Two searches in a row must agree to within sameEcho.
	sameEcho = 10 * millisecond
	// After so many failed comparisons in a row, an echo at the old delay is taken to
	// come by a new path.
	maxMisses = 8
)

// aligner keeps the reference in step with its echo. A search finds the bulk delay.
// From then on the phase of the echo is compared with what it was, which shows
// drift and slips to a small part of a sample.
type aligner struct {
	played, heard *history
	ahead         int64 // the offset of the newest sample played
	lastPlayed    int64 // and its position

	track *track // replaced when an echo is found in a new place
	sure  bool   // the echo was lately seen where the track has it

	correlator *correlator
	compared   int64   // where the next window to be compared ends
	misses     int     // in a row
	slip       float64 // a shift that waits to be seen again, or 0
	lastGood   int64   // where the last window that matched ended

	searched  int64
	candidate float64 // the last search's offset, or NaN
}

func newAligner(played, heard *history) *aligner {
	return &aligner{played: played, heard: heard, track: &track{dd: firstDrift * firstDrift}, correlator: newCorrelator(), candidate: math.NaN()}
}

// lead takes the offset of the newest sample played. No echo can come before it.
func (a *aligner) lead(ahead int64) {
	playing := a.played.end > a.lastPlayed
	a.ahead, a.lastPlayed = ahead, a.played.end
	t := a.track
	delay := float64(ahead) - t.offset(a.heard.end)
	if t.found && (delay < -2*headroom || delay > 2*maxDelay) { // a device has stopped for a while
		a.track = &track{since: a.heard.end, at: a.heard.end, drift: t.drift, dd: t.dd}
		a.track.value = t.offset(a.heard.end)
		a.sure, t = false, a.track
	}
	if !t.found && playing && (delay < 0 || delay > 2.5*guessedDelay) {
		t.value, t.at = float64(ahead-guessedDelay), a.heard.end
	}
}

// doubt is told that the filter has stopped working.
func (a *aligner) doubt() { a.sure = false }

// step does what is due after a block has been heard: at most one transform.
func (a *aligner) step() {
	switch now := a.heard.end; {
	case a.track.found && a.compared <= now:
		a.compare()
		a.compared += compareSize / 2
	case (!a.track.found || a.misses > 0) && now-a.searched >= searchEvery:
		a.searched = now
		a.search()
	}
}

func (a *aligner) search() {
	delay, ok := a.correlator.search(a.played, a.heard, a.ahead)
	// No echo comes within the headroom, which would be read before it has been played.
	// A peak there is a steady tone's, from the edge of the window.
	if !ok || delay < headroom+taps {
		a.candidate = math.NaN()
		return
	}
	old, now := a.track, a.heard.end
	offset := float64(a.ahead - int64(delay) + headroom)
	confirmed := math.Abs(offset-a.candidate) < sameEcho
	a.candidate = offset
	if !confirmed || old.found && math.Abs(offset-old.offset(now)) < sameEcho && a.misses < maxMisses {
		return
	}
	since := max(now-replayLength, old.since, a.lastGood)
	a.track = &track{found: true, since: since, at: since, drift: old.drift, dd: old.dd}
	a.track.value = offset - old.drift*float64(now-since)
	a.compared, a.misses, a.slip, a.sure = max(since, now-searchHeard-2*searchEvery)+compareSize, 0, 0, false
	a.correlator.forget()
}

func (a *aligner) compare() {
	t := a.track
	t.advance(a.compared - compareSize/2)
	m := a.correlator.compare(a.played, a.heard, t, a.compared-compareSize)
	// The sound may lie anywhere in the window, which matters while the drift is unknown.
	variance := m.variance + t.dd*(compareSize/6)*(compareSize/6)
	switch {
	case m.verdict == silent:
		return
	case m.verdict == unlike:
		a.misses++
		return
	case m.verdict == first:
		t.jump(0, variance)
	case t.explains(m.shift, variance):
		t.correct(m.shift, variance)
	case a.slip != 0 && math.Abs(m.shift-a.slip) < 1:
		t.jump(m.shift, variance)
	default:
		a.slip = m.shift
		return
	}
	a.correlator.remember(m.shift)
	a.misses, a.slip, a.lastGood, a.sure = 0, 0, a.compared, true
}
