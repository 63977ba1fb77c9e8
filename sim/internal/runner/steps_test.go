package runner

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/sim/internal/ladder"
)

// TestStepsHaveTheirEffect shows steps at work in ways that no built-in scenario does.
// Steps are set apart by semicolons.
func TestStepsHaveTheirEffect(t *testing.T) {
	const (
		up        = "power on; wait 3s; "
		call      = up + "trigger manual; "
		delivered = "expect event msd_acknowledged"
	)
	for name, steps := range map[string]string{
		"position and date": "position -33.9249, 18.4241; date 2040-01-02; " + call + "expect msd; with lat=-33.92490 timestamp=2040-01-02T*",
		"button":            "config pins.sos_button.active = low; " + up + "press; expect event triggered kind=manual after 1s within 1.1s",
		"at and after":      "at 5s trigger manual; power on; after 7s psap clear; expect event triggered after 5s within 5s; expect sip <- BYE within 2s",
		"try":               up + "try psap clear; refused psap clear",
		"ipv6":              "network ipv6; " + call + "expect sip -> INVITE; with Via~[2001:db8:: protected=true; expect speech two-way",
		"silent tcp":        "link tcp-silent; " + call + "expect lost -> TCP SYN; expect sip -> INVITE transport=UDP",
		"cut":               up + "link cut; trigger manual; expect cs -> setup",
		"other imsi":        "sim imsi=208100000000001; power on; expect ims registered *208100000000001*",
		"ecall only":        "sim ecall-only test-number=5550101 reconfiguration-number=5550102; " + up + "check modem registered=false; trigger test; expect event connected",
		"limited":           "coverage lte limited; " + call + "expect bearer emergency activated procedure=4.5A.5; expect sip -> INVITE; with P-Access-Network-Info~cell-id",
		"bearer lost":       "coverage lte; psap silent, answer; " + call + "expect sip -> INVITE; bearer emergency lost new-address; expect sip -> INVITE; with Via~192.0.2.151",
		"soft hang":         `config pins.modem_reset = ""; ` + up + "modem hangs soft; expect at -> AT+CFUN=1,1 within 2m; expect ims registered within 5m",
		"modem restart":     "modem quectel; " + up + "modem restarts; expect at <- RDY; expect at -> ATE0*",
		"refused dial":      "coverage cs; modem refuses +CECALL=2 cme=4; " + call + "expect at <- +CME ERROR: 4; expect cs -> setup",
		"cs plan":           "coverage cs; cs reject 34, answer drop=1s, answer clear=1s; " + call + "expect cs <- release cause=34; expect cs <- release cause=41; expect cs <- release cause=16",
		"restart":           "psap silent, answer; coverage lte; " + call + "expect msd; restart; expect event resumed; " + delivered,
		"dying storage":     up + "storage dies 9; trigger manual; " + delivered + "; power off; power on; expect no event resumed for 1m",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result := play(t, strings.ReplaceAll(steps, "; ", "\n"))
			var text strings.Builder
			result.DrawFailure(ladder.On(&text))
			result.Explain(ladder.On(&text))
			assert.NotEqual(t, Failed, result.Outcome(), "\n%s", &text)
		})
	}
}
