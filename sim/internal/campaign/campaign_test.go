package campaign_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/campaign"
	"github.com/ecall/ecall/sim/internal/runner"
)

func play(t *testing.T, name, text string) *runner.Result {
	t.Helper()
	s, err := runner.Parse(name, []byte(text))
	require.NoError(t, err)
	return s.Run(t, runner.Options{})
}

// "make test" goes on to 500, which the race detector would make too slow.
func TestTheMSDArrivesThroughRandomFaults(t *testing.T) {
	for seed := range uint64(25) {
		result := play(t, campaign.Name(seed), campaign.Scenario(seed))
		assert.Empty(t, result.Failures, "ivsim campaign --count 1 --seed %d", seed)
	}
}

func TestRareFaults(t *testing.T) {
	for what, seed := range map[string]uint64{
		"a REGISTER from before a restart comes late":        18814,
		"it comes between a challenge and its answer":        24886,
		"the unit restarts while a slow modem is kept busy":  33572,
		"an INVITE is held until its registration has ended": 68700,
	} {
		assert.Empty(t, play(t, campaign.Name(seed), campaign.Scenario(seed)).Failures, what)
	}
}

func TestASeedGivesOneScenario(t *testing.T) {
	assert.Equal(t, campaign.Scenario(7), campaign.Scenario(7))
	assert.NotEqual(t, campaign.Scenario(7), campaign.Scenario(8))
}

func TestAUnitThatGivesUpEarlyIsCaught(t *testing.T) {
	for seed := range uint64(100) {
		for _, failure := range play(t, "weak", "config timers.retry_period = 1s\n"+campaign.Scenario(seed)).Failures {
			if strings.Contains(failure.Expected, "msd") {
				return
			}
		}
	}
	t.Error("a hundred eCalls did not need a second's patience")
}
