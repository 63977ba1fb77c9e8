package runner

import (
	"flag"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var soak = flag.Bool("soak", false, "make 1,000 eCalls and drive for a week, not 40 and two hours, and weigh the firmware")

// slack is what the firmware's heap may differ by: a leak of 13 bytes in each eCall exceeds it.
const slack = 8 << 10

// TestNothingGrows repeats a round of steps, and compares what is held after a
// third of the rounds, when the simulated PSAP's list of old calls is full, with what
// is held at the end. Half of the eCalls need a fallback.
func TestNothingGrows(t *testing.T) {
	if *soak {
		defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
		runtime.MemProfileRate = 1 // every allocation, which is too slow for each run of the tests
	}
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
		if round == rounds/3 {
			early = measure()
		}
	}
	late := measure()
	t.Logf("after %d rounds %+v, after %d %+v", rounds/3, early, rounds, late)
	assert.LessOrEqual(t, late.goroutines, early.goroutines)
	if *soak {
		assert.Positive(t, early.firmwareBytes)
		assert.Less(t, late.firmwareBytes, early.firmwareBytes+slack)
	}
}

type holdings struct {
	goroutines    int
	firmwareBytes int64
}

func measure() holdings {
	synctest.Wait()
	for range 3 { // to empty the pools, and since the profile lags behind
		runtime.GC()
	}
	return holdings{strings.Count(stacksOf(currentBubble()), "\n\n") + 1, firmwareHeap()}
}

// firmwareHeap leaves out the simulator, which keeps its last few thousand messages.
func firmwareHeap() (bytes int64) {
	count, _ := runtime.MemProfile(nil, false)
	records := make([]runtime.MemProfileRecord, 2*count)
	count, _ = runtime.MemProfile(records, false)
	for _, record := range records[:count] {
		if isFirmware(record.Stack()) {
			bytes += record.InUseBytes()
		}
	}
	return bytes
}

// isFirmware looks from the allocation outwards. Both ends use media and the in-band
// modem, so all is the firmware's unless the simulator is met before the unit.
func isFirmware(stack []uintptr) (ours bool) {
	frames := runtime.CallersFrames(stack)
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		_, function, inProject := strings.Cut(frame.Function, "/ecall/")
		switch {
		case strings.HasPrefix(function, "internal/unit."):
			return true
		case strings.Contains(function, "sim/"):
			return false
		}
		ours = ours || inProject
	}
	return ours
}
