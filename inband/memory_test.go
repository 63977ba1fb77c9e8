package inband_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
)

func TestNeitherEndAllocates(t *testing.T) {
	c := newCall(t, "alaw erasures=5% slip=5ms@3s", "alaw", 1)
	c.psap.SetHLAck(0)
	c.ivs.Push()
	c.until(&c.psapLog, inband.Finished)
	require.Equal(t, "rx_begin rx_slip msd finished", c.psapLog.story())

	ivs, psap := readyIVS(t), askingPSAP()
	var out inband.Frame
	// There is one run, of a whole call, so that no allocation is lost in a mean.
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		ivs.Push()
		for i := 0; i < len(c.ivsHeard); i += inband.FrameSamples {
			ivs.Process((*inband.Frame)(c.ivsHeard[i:]), &out)
			psap.Process((*inband.Frame)(c.psapHeard[i:]), &out)
		}
	}))
}

// heapBytes returns the size of what create makes.
func heapBytes[T any](create func() T) uint64 {
	var made [32]T
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := range made {
		made[i] = create()
	}
	runtime.ReadMemStats(&after)
	runtime.KeepAlive(&made)
	return (after.TotalAlloc - before.TotalAlloc) / uint64(len(made))
}

func TestIVSKeepsUnder20KB(t *testing.T) {
	size := heapBytes(inband.NewIVS)
	t.Logf("an IVS takes %d bytes, a PSAP %d", size, heapBytes(inband.NewPSAP))
	assert.Less(t, size, uint64(20_000))
}
