package bench

import (
	"flag"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var soak = flag.Bool("soak", false, "make 1,000 eCalls and drive for a week, not 40 and two hours")

// TestNothingGrows repeats a round of steps, and compares what the whole bench holds
// after a quarter of the rounds with what it holds at the end. Half of the eCalls
// need a fallback.
func TestNothingGrows(t *testing.T) {
	const end = "; expect event msd_acknowledged; psap clear; expect event ended; wait 20s; "
	for name, c := range map[string]struct {
		round        string
		short, whole int
	}{
		"eCalls": {"psap answer; crash" + end + "psap answer; press" + end + "psap no-ack; crash" + end + "psap reject 503; crash" + end, 10, 250},
		"drive":  {"drive heading=0; wait 5m; coverage cs; drive heading=180; wait 5m; coverage cs lte", 12, 7 * 24 * 6},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := Parse(name, []byte(strings.ReplaceAll("power on; wait 5s; "+c.round, "; ", "\n")))
			require.NoError(t, err)
			rounds := c.short
			if *soak {
				rounds = c.whole
			}
			synctest.Test(t, func(t *testing.T) { repeat(t, s, rounds) })
		})
	}
}

func repeat(t *testing.T, s *Scenario, rounds int) {
	const start = 2 // the steps that come only once
	result := new(Result)
	w, err := newWorld(s, Options{}, result)
	require.NoError(t, err)
	defer w.close()
	var early holdings
	for round, steps := 1, s.steps; round <= rounds; round, steps = round+1, s.steps[start:] {
		for _, step := range steps {
			w.perform(step)
		}
		require.Empty(t, result.Failures)
		w.update(func(r *Result) { r.Timeline, r.Findings = nil, nil })
		if round == rounds/4 {
			early = measure()
		}
	}
	late := measure()
	t.Logf("after %d rounds %+v, after %d %+v", rounds/4, early, rounds, late)
	assert.LessOrEqual(t, late.goroutines, early.goroutines)
	if *soak { // a short run is over before the simulator's own tables are full
		assert.Less(t, late.heapKB, early.heapKB*11/10)
	}
}

type holdings struct{ goroutines, heapKB int }

func measure() holdings {
	synctest.Wait()
	runtime.GC()
	runtime.GC() // which empties the pools
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return holdings{strings.Count(stacksOf(currentBubble()), "\n\n") + 1, int(memory.HeapAlloc / 1000)}
}
