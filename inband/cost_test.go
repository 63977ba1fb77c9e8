//go:build unix

package inband_test

import (
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/inband"
)

// processorTime is what the process has used. Unlike the clock, it does not
// count the time given to other programs.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// measureFrames reports the processor time of a frame, over whole calls and with
// the making of the end, beside the reference's microseconds if they are known.
func measureFrames(b *testing.B, newEnd func() process, audio []int16, reference float64) {
	runtime.GC()
	var out inband.Frame
	frames, before := 0, processorTime(b)
	for b.Loop() {
		end := newEnd()
		for rest := audio; len(rest) >= inband.FrameSamples; rest = rest[inband.FrameSamples:] {
			end((*inband.Frame)(rest), &out)
			frames++
		}
	}
	spent := processorTime(b) - before
	ours := 1e6 * spent.Seconds() / float64(frames)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*spent.Seconds()/float64(b.N), "ms/call")
	b.ReportMetric(ours, "µs/frame")
	if reference > 0 {
		b.ReportMetric(reference, "reference-µs/frame")
		b.ReportMetric(ours/reference, "ratio")
	}
}

// BenchmarkFrame times each end on what it heard in a pulled call, from the first
// START to the last HLACK. The reference's figures come from another machine.
func BenchmarkFrame(b *testing.B) {
	for _, row := range []struct {
		channel   string
		ivs, psap float64
	}{
		{"alaw", 28, 0},
		{"amr-12.2 dtx", 28, 15},
		{"amr-4.75 dtx erasures=5%", 28, 78},
	} {
		record := func(b *testing.B) *call {
			c := newCall(b, row.channel, row.channel, 1)
			c.psap.SetHLAck(0)
			c.psap.Pull()
			c.until(&c.psapLog, inband.Finished)
			return c
		}
		b.Run("IVS/"+row.channel, func(b *testing.B) {
			measureFrames(b, func() process { return readyIVS(b).Process }, record(b).ivsHeard, row.ivs)
		})
		b.Run("PSAP/"+row.channel, func(b *testing.B) {
			measureFrames(b, func() process { return askingPSAP().Process }, record(b).psapHeard, row.psap)
		})
	}
}
