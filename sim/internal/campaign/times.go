package campaign

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ecall/ecall/sim/internal/timeline"
)

// Times gathers how long the runs of a campaign took. The zero value is ready to use.
type Times struct{ msd, voice milestone }

// milestone holds the times to one outcome.
type milestone struct{ fromTrigger, fromLastFault []time.Duration }

// Add takes a run's timeline.
func (t *Times) Add(run Run, entries []timeline.Entry) {
	t.msd.add(run, entries, func(e timeline.Entry) bool { return e.Kind == timeline.MSD })
	t.voice.add(run, entries, func(e timeline.Entry) bool { return e.Kind == timeline.Speech && e.Text == "two-way" })
}

// add counts an outcome before the last fault as no time after it. One after the storm
// may have waited for a fault that only its end mends, such as a PSAP's bad answers.
func (m *milestone) add(run Run, entries []timeline.Entry, reached func(timeline.Entry) bool) {
	i := slices.IndexFunc(entries, func(e timeline.Entry) bool { return e.At >= triggerTime && reached(e) })
	if i < 0 {
		return
	}
	at, lastFault := entries[i].At, run.lastFault
	if at > stormTime {
		lastFault = stormTime
	}
	m.fromTrigger, m.fromLastFault = append(m.fromTrigger, at-triggerTime), append(m.fromLastFault, max(at-lastFault, 0))
}

// String is a table of the median, the 99th percentile and the worst.
func (t *Times) String() string {
	table := fmt.Sprintf("%-38s %8s %8s %8s\n", "seconds", "median", "99 %", "worst")
	row := func(label string, times []time.Duration) {
		if slices.Sort(times); len(times) > 0 {
			rank := func(share float64) float64 { return times[int(math.Ceil(share*float64(len(times))))-1].Seconds() }
			table += fmt.Sprintf("%-38s %8.1f %8.1f %8.1f\n", label, rank(0.5), rank(0.99), rank(1))
		}
	}
	row("trigger to MSD", t.msd.fromTrigger)
	row("trigger to two-way voice", t.voice.fromTrigger)
	row("end of the last fault to MSD", t.msd.fromLastFault)
	row("end of the last fault to two-way voice", t.voice.fromLastFault)
	return table
}
