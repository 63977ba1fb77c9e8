package campaign_test

import (
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/campaign"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/scenario"
	"github.com/ecall/ecall/test/testenv"
)

func play(t *testing.T, name, text string) *runner.Result {
	t.Helper()
	s, err := runner.Parse(name, []byte(text))
	require.NoError(t, err)
	return s.Run(t, runner.Options{})
}

// "make test" goes on to 500, which the race detector would make too slow.
func TestTheECallSucceedsThroughRandomFaults(t *testing.T) {
	for seed := range uint64(10) {
		result := play(t, campaign.Name(seed), campaign.Draw(seed).Text)
		assert.Empty(t, result.Failures, "ivsim campaign --count 1 --seed %d", seed)
	}
}

func TestASeedGivesOneScenario(t *testing.T) {
	assert.Equal(t, campaign.Draw(7).Text, campaign.Draw(7).Text)
	assert.NotEqual(t, campaign.Draw(7).Text, campaign.Draw(8).Text)
}

func TestRareFinds(t *testing.T) { scenario.RunAll(t, os.DirFS("testdata")) }

// Each case weakens the unit or fools it, and the campaign must notice.
func TestAPlantedWeaknessIsCaught(t *testing.T) {
	testenv.SkipIfSlowed(t)
	for planted, want := range map[string]string{
		"config timers.retry_period = 1s\nconfig ecall.keep_trying = false": "msd_acknowledged|MSD false",
		`config audio.microphone = ""`:                                      "MSD true, speech downlink-only|never left muted",
		"gnss off-by=400":                                                   "a trusted position",
	} {
		caught, pattern := false, regexp.MustCompile(want)
		for seed := uint64(0); seed < 100 && !caught; seed++ {
			failures := play(t, "weak", planted+"\n"+campaign.Draw(seed).Text).Failures
			caught = slices.ContainsFunc(failures, func(f runner.Failure) bool { return pattern.MatchString(f.Error()) })
		}
		assert.True(t, caught, planted)
	}
}

func TestTimesAreRanked(t *testing.T) {
	var times campaign.Times
	for n := range time.Duration(200) {
		times.Add(campaign.Draw(1), []timeline.Entry{{At: 13*time.Second + n*time.Second, Kind: timeline.MSD}})
	}
	assert.Regexp(t, `trigger to MSD +100.0 +198.0 +200.0\nend of the last fault to MSD +55.0 +153.0 +155.0\n$`, times.String())
}
