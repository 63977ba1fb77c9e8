package ladder_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/timeline"
)

func TestADevicesTextNeitherOverflowsNorDrivesTheTerminal(t *testing.T) {
	var entries []timeline.Entry
	for _, from := range append(timeline.Parties[:], "") {
		for _, to := range append(timeline.Parties[:], "") {
			if from != to {
				entries = append(entries, timeline.Entry{Kind: timeline.AT, From: from, To: to, Text: strings.Repeat("\x1b[2J\n", 50)})
			}
		}
	}
	var out strings.Builder
	ladder.Terminal{Writer: &out, Width: 72}.Draw(entries)
	assert.NotContains(t, out.String(), "\x1b")
	lines := strings.Split(strings.TrimSuffix(out.String(), "\n"), "\n")
	assert.Len(t, lines, len(entries)+1)
	for _, line := range lines {
		assert.LessOrEqual(t, len([]rune(line)), 72)
	}
}

func TestStamp(t *testing.T) {
	for want, at := range map[string]time.Duration{
		"0.000": 0, "0.025": 25 * time.Millisecond, "10.000": 10 * time.Second, "1:00.000": time.Minute, "13:00:07.000": 13*time.Hour + 7*time.Second,
	} {
		assert.Equal(t, want, ladder.Stamp(at))
	}
}
