package modem_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/vmodem"
)

var chaosRuns = flag.Uint64("chaos", 4, "how many random histories to run in each dialect")

// Whatever has happened, each call ends exactly once, the line is freed, and
// the next eCall connects.
func TestRandomHistories(t *testing.T) {
	for seed := range *chaosRuns {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			inEachDialect(t, func(t *testing.T, v *virtual) {
				v.open(modem.Config{Reset: v.device.Reset})
				last := upset(v, rand.New(rand.NewPCG(seed, 0)))
				v.device.ClearFaults()
				ends := make([]int, last)
				for id := range last {
					v.HangUp(id + 1)
				}
				for _, e := range v.take(5 * time.Minute) {
					if ended, ok := e.(modem.CallEnded); ok {
						ends[ended.ID-1]++
					}
				}
				for id, n := range ends {
					require.Equal(t, 1, n, "call %d", id+1)
				}
				v.connect(last + 1)
				v.HangUp(last + 1)
				v.take(5 * time.Second)
				_, err := v.device.Ring("112", nil)
				require.NoError(t, err, "the line is free")
				v.expect(time.Second, modem.Incoming{})
			})
		})
	}
}

// upset does things at random, and returns the last ID that it used.
func upset(v *virtual, random *rand.Rand) (id modem.CallID) {
	bearer := func() modem.Bearer { return modem.Bearer(random.IntN(2)) }
	command := func() string {
		return []string{"+CLCC", "+CHUP", "ATD", "+CECALL", "+CGACT", "PCM", "AT"}[random.IntN(7)]
	}
	deeds := []func(){
		func() { id++; v.Dial(id, automaticECall) },
		func() { id++; v.Answer(id) },
		func() { v.HangUp(id) },
		v.Reject,
		func() { v.OpenBearer(bearer()) },
		func() { v.CloseBearer(bearer()) },
		func() { _, _ = v.device.Ring("112", nil) },
		v.device.Restart,
		func() { v.device.Vanish(time.Second) },
		func() { v.device.AddFault(vmodem.Fault{Command: command(), Reply: "ERROR", Times: 1}) },
		func() { v.device.AddFault(vmodem.Fault{Command: command(), Ignore: true, Times: 1}) },
		func() { v.device.AddFault(vmodem.Fault{Command: command(), Delay: 6 * time.Second, Times: 1}) },
	}
	for range 40 {
		deeds[random.IntN(len(deeds))]()
		v.after(time.Duration(random.IntN(3)*random.IntN(1000)) * time.Millisecond)
	}
	return id
}
