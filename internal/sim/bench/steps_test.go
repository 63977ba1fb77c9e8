package bench

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/internal/sim/ladder"
)

// TestStepsHaveTheirEffect shows each step at work. Steps are set apart by semicolons.
func TestStepsHaveTheirEffect(t *testing.T) {
	const (
		up        = "power on; wait 3s; "
		call      = up + "trigger manual; "
		delivered = "expect event msd_acknowledged"
	)
	for name, steps := range map[string]string{
		"position and date": "position -33.9249, 18.4241; date 2040-01-02; " + call + "expect msd; with lat=-33.92490 timestamp=2040-01-02T*",
		"button":            "config pins.sos_button.active = low; " + up + "press; expect event triggered kind=manual after 1s within 1.1s",
		"ignition":          up + "ignition off; wait 6s; check lamps status=off; ignition on; wait 1s; check lamps status=on fault=on",
		"cancel":            "psap silent; " + call + "wait 2s; check lamps status=flashing; cancel; expect event ended",
		"dial and hangup":   up + "dial 5550100; expect event connected; hangup; expect sip -> BYE",
		"at and after":      "at 5s trigger manual; power on; after 7s psap clear; expect event triggered after 5s within 5s; expect sip <- BYE within 2s",
		"try":               up + "try psap clear; refused psap clear",
		"no fix":            "gnss no-fix; " + call + "expect msd; without lat; with trusted=false",
		"ubx":               "gnss ubx; drive heading=200; " + call + "expect msd; with heading=200; park",
		"silent receiver":   up + "gnss silent; expect event fault item~gnss; gnss nmea; expect event fault_cleared",
		"modem's receiver":  "modem simcom gnss; " + call + "expect msd; with trusted=true",
		"no modem":          "modem none; never at; " + call + delivered,
		"bench mode":        "config mode = bench; config ecall.bench_number = +12025550100; psap reject 503; never bearer; " + call + "expect cs -> setup; with type=normal",
		"ipv6":              "network ipv6; " + call + "expect sip -> INVITE; with Contact~[2001:db8:: protected=true; expect speech two-way",
		"no tcp":            "network no-tcp; " + call + "expect sip -> INVITE; with transport=UDP",
		"silent tcp":        "link tcp-silent; " + call + "expect lost -> TCP SYN; expect sip -> INVITE transport=UDP",
		"second pcscf":      "network pcscfs=2; coverage lte; pcscf 1 silent; " + call + "expect sip -> INVITE; with pcscf=2",
		"no esp":            "kernel no-esp; " + call + "expect sip -> INVITE; with protected=false",
		"no ipsec":          "network no-ipsec; " + call + "expect sip <- 420; " + delivered,
		"cut":               up + "link cut; trigger manual; expect cs -> setup",
		"isim":              "sim isim deferred; power on; expect ims registered *car@ims.example.net*",
		"other imsi":        "sim imsi=208100000000001; power on; expect ims registered *208100000000001*",
		"wrong key":         "sim wrong-key; never ims registered; " + call + delivered,
		"pin":               "sim pin=1234; config modem.pin = 1111; power on; wait 5m; check modem pin-attempts=2 registered=false",
		"ecall only":        "sim ecall-only test-number=+12025550101; " + up + "check modem registered=false; trigger test; expect event connected",
		"network's numbers": "coverage lte network=208-10 emergency=17:1; " + up + "dial 17; expect sip -> INVITE urn:service:sos.police",
		"limited":           "coverage lte limited; " + call + "expect bearer emergency activated procedure=4.5A.5; expect sip -> INVITE; with P-Access-Network-Info~cell-id",
		"no coverage":       "coverage none; " + call + "expect no event connected for 1m; coverage cs; expect cs -> setup within 2s",
		"bearer refused":    "bearer emergency refused; " + call + "expect bearer emergency refused; expect cs -> setup",
		"bearer lost":       "coverage lte; psap silent, answer; " + call + "expect sip -> INVITE; bearer emergency lost new-address; expect sip -> INVITE; with Via~192.0.2.151",
		"hard hang":         up + "modem hangs; expect pin modem_reset on within 5m; expect event fault_cleared item=modem within 5m",
		"soft hang":         "never pin modem_reset; " + up + "modem hangs soft; expect at <- OK within 2m; expect ims registered within 5m",
		"modem restart":     "modem quectel; " + up + "modem restarts; expect at <- RDY; expect at -> ATE0*",
		"ports vanish":      "coverage cs; " + up + "modem vanishes 4s; trigger manual; expect cs -> setup after 4s",
		"quirks":            "modem quirks echo noise doubled-cr sloppy interrupt split delay=20ms; " + call + delivered,
		"refused dial":      "coverage cs; modem refuses +CECALL= cme=4; " + call + "expect at <- +CME ERROR: 4; expect cs -> setup",
		"aborted query":     "coverage cs; " + up + "modem delays +CSQ 12s abortable; expect at -> AT+CSQ; trigger manual; expect cs -> setup within 1s",
		"cs plan":           "coverage cs; cs reject 34, answer drop=1s, answer clear=1s; " + call + "expect cs <- release cause=34; expect cs <- release cause=41; expect cs <- release cause=16",
		"clear-down":        "coverage cs; operator pull clear-down; " + call + "expect inband <- HLACK value=2; expect cs -> release",
		"call-back":         call + delivered + "; psap clear; expect event ended; psap call-back; expect event connected; expect speech two-way",
		"restart":           "psap silent, answer; coverage lte; " + call + "expect msd; restart; expect event resumed; " + delivered,
		"clock jump":        call + delivered + "; psap clear; wait 1s; clock +100h; wait 2m; check status state=standby",
		"full storage":      "storage full; " + call + delivered + "; check status faults~stor",
		"corrupt storage":   call + delivered + "; power off; storage corrupt; power on; expect no event resumed for 1m",
		"dying storage":     up + "storage dies 9; trigger manual; " + delivered + "; power off; power on; expect no event resumed for 1m",
		"sound":             call + "expect speech two-way; sound unplugged; expect event fault; sound ok; expect event fault_cleared",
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
