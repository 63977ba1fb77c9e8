package gnss

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

type expectedFix struct {
	Time     time.Time
	Lat, Lon float64
	Course   *float64
}

func eachLog(t *testing.T, test func(t *testing.T, log []byte, want *expectedFix)) {
	index, err := os.ReadFile(testenv.Shared(t, "vectors", "gnss", "expected.jsonl"))
	require.NoError(t, err)
	require.NotEmpty(t, index)
	for line := range bytes.Lines(index) {
		var entry struct {
			File     string
			Fix, RMC *expectedFix
		}
		require.NoError(t, json.Unmarshal(line, &entry))
		if entry.File == "neo-m8n.log" { // gpsd adds 1024 weeks to a date that is right
			entry.Fix = entry.RMC
		}
		log, err := os.ReadFile(testenv.Shared(t, "vectors", "gnss", entry.File))
		require.NoError(t, err)
		t.Run(entry.File, func(t *testing.T) { test(t, log, entry.Fix) })
	}
}

func TestRealLogsGiveTheFixThatGPSDFinds(t *testing.T) {
	eachLog(t, func(t *testing.T, log []byte, want *expectedFix) {
		fixes := decode(string(log))
		if want == nil {
			assert.Empty(t, fixes)
			return
		}
		require.NotEmpty(t, fixes)
		got := fixes[len(fixes)-1]
		assert.WithinDuration(t, want.Time, got.Time, time.Millisecond)
		assert.InDelta(t, want.Lat, got.Latitude, 1e-6)
		assert.InDelta(t, want.Lon, got.Longitude, 1e-6)
		if assert.Equal(t, want.Course != nil, got.Course.Present) && got.Course.Present {
			assert.InDelta(t, *want.Course, got.Course.Value, 0.01)
		}
	})
}

func TestRealLogsMayBeCutAnywhere(t *testing.T) {
	eachLog(t, func(t *testing.T, log []byte, _ *expectedFix) {
		whole := lastFix(log, func() int { return len(log) })
		random := rand.New(rand.NewPCG(1, 2))
		assert.Equal(t, whole, lastFix(log, func() int { return 1 }))
		assert.Equal(t, whole, lastFix(log, func() int { return 1 + random.IntN(300) }))
	})
}

func TestRealLogsGiveATrustedPosition(t *testing.T) {
	eachLog(t, func(t *testing.T, log []byte, want *expectedFix) {
		var track Track
		for i, fix := range decode(string(log)) {
			track.Add(fix, time.Duration(i))
		}
		poor := strings.HasSuffix(t.Name(), "polarx2.log") // three satellites, and an error of 330 m by GST
		assert.Equal(t, want != nil && !poor, track.Position(time.Second).Location.Trusted, "%+v", track.latest)
	})
}

type outcome struct {
	fix      Fix
	messages int
}

func lastFix(log []byte, chunkSize func() int) (out outcome) {
	var d Decoder
	for len(log) > 0 {
		n := min(chunkSize(), len(log))
		out.messages += d.Feed(log[:n], func(fix Fix) { out.fix = fix })
		log = log[n:]
	}
	return out
}
