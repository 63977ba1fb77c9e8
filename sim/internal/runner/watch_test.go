package runner

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Steps are set apart by semicolons. An empty result means that the scenario passes.
func TestAWatchIsNeverOverBeforeItBegins(t *testing.T) {
	for steps, seen := range map[string]string{
		"after 7s crash; wait 5s; expect no event triggered for 5s":                      "event triggered at",
		"after 7s crash; expect no msd for 5s; expect no event triggered for 5s":         "event triggered at",
		"after 7s crash; wait 5s; expect no event triggered for 1s":                      "",
		"trigger manual; wait 1s; expect no event triggered for 1s":                      "",
		"mark m; after 2s crash; wait 5s; expect no event triggered for 3s since m":      "event triggered at",
		"mark m; wait 5s; ignition off; expect no event triggered for 3s since m":        "that time was over",
		"trigger manual; never event connected":                                          "event connected at",
		"never event triggered; wait 1s":                                                 "",
		"wait 3s; crash; expect sip <- 200 CSeq~INVITE; power off; wait 20s":             "",
		"wait 3s; crash; expect event connected; wait 1s; psap clear; restart; wait 20s": "",
	} {
		failures := play(t, strings.ReplaceAll("power on; "+steps, "; ", "\n")).Failures
		if seen == "" {
			assert.Empty(t, failures, steps)
		} else if assert.Len(t, failures, 1, steps) {
			assert.Contains(t, failures[0].Seen, seen, steps)
		}
	}
}
