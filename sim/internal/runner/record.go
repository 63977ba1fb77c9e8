package runner

import (
	"slices"
	"sync"
	"time"

	"github.com/ecall/ecall/sim/internal/annotate"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/timeline"
)

// record collects a Result from any goroutine. Its lock is never held over a call.
type record struct {
	began   time.Time
	options Options
	changed chan struct{} // wakes the script

	mu         sync.Mutex
	result     *Result
	closed     bool
	recordings map[string]int // by call, the place in Result.Audio
}

func (r *record) now() time.Duration { return time.Since(r.began) }

// update changes the result, unless the run is over and the bench is being taken apart.
func (r *record) update(change func(*Result)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		change(r.result)
	}
}

func (r *record) add(entry timeline.Entry) {
	entry.At = r.now()
	r.update(func(result *Result) { result.Timeline = append(result.Timeline, entry) })
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// entries returns the timeline so far, which is only ever added to.
func (r *record) entries() []timeline.Entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clip(r.result.Timeline)
}

func (r *record) length() int { return len(r.entries()) }

func (r *record) fail(f Failure) {
	f.At = r.now()
	r.update(func(result *Result) { result.Failures = append(result.Failures, f) })
	r.add(timeline.Entry{Kind: timeline.Failure, Text: "expected " + f.Expected})
}

func (r *record) failed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.result.Failures) > 0
}

func (r *record) judged(f judge.Finding) {
	r.update(func(result *Result) { result.Findings = append(result.Findings, f) })
	if f.Verdict == judge.Passed {
		return
	}
	r.add(annotate.Verdict(f))
	if f.Verdict == judge.Failed {
		r.fail(Failure{Expected: f.Expected + " (" + f.Check + ", " + f.Clause + ")", Seen: f.Seen})
	}
}

// sound keeps a frame of a call, if audio was asked for.
func (r *record) sound(call string, heard, said []int16) {
	if !r.options.Audio {
		return
	}
	r.update(func(result *Result) {
		i, known := r.recordings[call]
		if !known {
			i, result.Audio = len(result.Audio), append(result.Audio, Recording{At: r.now()})
			r.recordings[call] = i
		}
		recording := &result.Audio[i]
		recording.Heard, recording.Said = append(recording.Heard, heard...), append(recording.Said, said...)
	})
}

func (r *record) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed, r.result.Virtual = true, r.now()
}
