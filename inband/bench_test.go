package inband_test

import (
	"strings"
	"testing"
)

// referenceRow is the mean transfer time, over 200 random MSDs, of a port of the
// TS 26.268 reference program on a channel.
type referenceRow struct {
	channel string
	seconds float64
}

var codecRows = []referenceRow{
	{"gsm-fr", 2.01},
	{"amr-12.2 dtx", 1.56}, {"amr-10.2 dtx", 1.56}, {"amr-7.95 dtx", 1.65}, {"amr-7.4 dtx", 1.61},
	{"amr-6.7 dtx", 2.03}, {"amr-5.9 dtx", 2.39}, {"amr-5.15 dtx", 2.79}, {"amr-4.75 dtx", 2.96},
}

var otherRows = []referenceRow{
	{"clean", 1.56}, {"alaw", 1.56},
	{"amr-12.2", 1.56}, {"amr-10.2", 1.56}, {"amr-7.95", 1.65}, {"amr-7.4", 1.60},
	{"amr-6.7", 2.03}, {"amr-5.9", 2.39}, {"amr-5.15", 2.80}, {"amr-4.75", 2.94},
	{"alaw erasures=1%", 1.56}, {"alaw erasures=3%", 1.56}, {"alaw erasures=5%", 1.56}, {"alaw erasures=10%", 1.63},
	{"gsm-fr erasures=1%", 2.04}, {"gsm-fr erasures=3%", 2.21}, {"gsm-fr erasures=5%", 2.37}, {"gsm-fr erasures=10%", 2.93},
	{"amr-12.2 dtx erasures=1%", 1.57}, {"amr-12.2 dtx erasures=3%", 1.64},
	{"amr-12.2 dtx erasures=5%", 1.76}, {"amr-12.2 dtx erasures=10%", 2.05},
	{"amr-7.4 dtx erasures=1%", 1.73}, {"amr-7.4 dtx erasures=3%", 1.92},
	{"amr-7.4 dtx erasures=5%", 2.01}, {"amr-7.4 dtx erasures=10%", 2.28},
	{"amr-4.75 dtx erasures=1%", 3.05}, {"amr-4.75 dtx erasures=3%", 3.33},
	{"amr-4.75 dtx erasures=5%", 3.63}, {"amr-4.75 dtx erasures=10%", 4.45},
}

// transferSeconds times one pulled MSD as the reference was timed, with an
// A-law leg on the PSAP's side of a mobile codec.
func (r referenceRow) transferSeconds(tb testing.TB, seed uint64) float64 {
	up := r.channel
	if strings.HasPrefix(up, "amr") || strings.HasPrefix(up, "gsm") {
		up += " alaw"
	}
	c := newCall(tb, up, r.channel, seed)
	c.psap.Pull()
	return float64(c.transfer()) / framesPerSecond
}

// BenchmarkTransferTime reports seconds of call time, beside the reference's.
// Each iteration is a new MSD and line: -benchtime 200x is as many as it had.
func BenchmarkTransferTime(b *testing.B) {
	measure := func(name string, rows ...referenceRow) {
		b.Run(name, func(b *testing.B) {
			var ours, reference, calls float64
			for b.Loop() {
				for _, row := range rows {
					ours += row.transferSeconds(b, uint64(calls))
					reference += row.seconds
					calls++
				}
			}
			reportSeconds(b, ours/calls, reference/calls)
		})
	}
	b.Run("recordings", func(b *testing.B) {
		var ours, reference float64
		for b.Loop() {
			ours, reference = recordedSeconds(b)
		}
		reportSeconds(b, ours, reference)
	})
	measure("mean", codecRows...)
	for _, row := range append(codecRows, otherRows...) {
		measure(row.channel, row)
	}
}

func reportSeconds(b *testing.B, ours, reference float64) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(ours, "s/MSD")
	b.ReportMetric(reference, "reference-s/MSD")
	b.ReportMetric(ours/reference, "ratio")
}
