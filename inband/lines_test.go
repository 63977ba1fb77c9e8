package inband_test

import (
	"flag"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/inband"
)

var callsPerLine = flag.Uint64("calls", 1, "how many calls to make over each simulated line")

func TestTheMSDAndHLACKCrossEveryLine(t *testing.T) {
	type line struct {
		channel string
		seconds float64 // that a transfer may take
	}
	lines := []line{
		{"clean", 1.5}, {"alaw", 1.5}, {"ulaw", 1.5},
		{"amr-wb-6.6 dtx", 4}, {"amr-wb-8.85 dtx", 3}, {"amr-wb-12.65 dtx", 2}, {"amr-wb-23.85 dtx", 1.6},
		{"amr-12.2 alaw gsm-fr", 2.5}, {"amr-wb-12.65 alaw amr-7.4", 4},
		{"alaw erasures=10%", 4}, {"gsm-fr erasures=10%", 5}, {"amr-12.2 dtx erasures=10%", 5},
		{"amr-4.75 dtx erasures=5%", 8}, {"amr-wb-12.65 erasures=5%", 5},
		{"alaw invert", 1.5}, {"amr-7.4 invert", 2},
		{"alaw gain=-40dB", 1.5}, {"amr-7.4 gain=-20dB", 2}, {"alaw gain=12dB", 1.5}, {"alaw clip=-20dB", 1.6},
		{"alaw noise=-20dB", 2.5}, {"amr-12.2 gain=-12dB noise=-35dB", 2.5},
		{"alaw echo=-10dB", 1.6}, {"amr-12.2 echo=-15dB", 2.5},
		{"alaw delay=1ms", 1.4}, {"alaw delay=300ms", 1.7}, {"alaw delay=500ms", 1.9}, {"alaw delay=700ms", 4},
		{"alaw slip=20ms@2s", 2.5}, {"alaw slip=-20ms@2.3s", 2.5}, {"amr-12.2 slip=55ms@1.9s slip=-125us@2.4s", 3},
		{"alaw slip=200ms@2s", 6}, {"alaw outage=1.3s..1.8s", 4}, {"alaw outage=2s..6s", 8},
		{"amr-7.4 dtx erasures=3% invert gain=-10dB noise=-50dB echo=-20dB slip=5ms@2s", 6},
	}
	for _, row := range codecRows {
		lines = append(lines, line{row.channel, row.seconds + 0.3})
	}

	for i, l := range lines {
		t.Run(l.channel, func(t *testing.T) {
			t.Parallel()
			for n := range *callsPerLine {
				seed := uint64(i) + n
				c := newCall(t, l.channel, l.channel, seed)
				value := uint8(seed % 16)
				c.psap.SetHLAck(value)
				c.psap.Pull()
				assert.LessOrEqual(t, float64(c.transfer())/framesPerSecond, l.seconds, "seed %d", seed)
				assert.Equal(t, value, c.until(&c.ivsLog, inband.HLAck).Value)
				assert.False(t, c.ivs.Sending())
			}
		})
	}
}

// At some delays the echo of a preamble falls on a burst or a fragment to the sample.
func TestAnEchoDoesNoHarmAtAnyAlignment(t *testing.T) {
	for _, samples := range []int{800, 849} {
		for _, downlink := range []string{"80ms", "100ms", "120ms", "140ms", "160ms"} {
			c := newCall(t, fmt.Sprintf("echo=-10dB delay=%dus", samples*125), "echo=-10dB delay="+downlink, 1)
			c.ivs.Push()
			assert.Less(t, c.transfer(), 2*framesPerSecond, "%d samples up, %s down", samples, downlink)
		}
	}
}

func TestPushAndRobustMode(t *testing.T) {
	for _, channel := range []string{"alaw", "alaw invert echo=-10dB", "amr-5.9 dtx"} {
		t.Run(channel, func(t *testing.T) {
			c := newCall(t, channel, channel, 1)
			c.ivs.ForceRobust()
			c.ivs.Push()
			c.transfer()
			c.until(&c.ivsLog, inband.LLAck)
			assert.Len(t, c.ivsLog.of(inband.TxBegin), 1)
			found := c.psapLog.of(inband.RxBegin)
			assert.Equal(t, inband.Robust, found[len(found)-1].Mode)
		})
	}
}
