package campaign_test

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/runner"
)

const (
	qmi        = "modem quectel; config modem.qmi = /dev/cdc-wdm0; "
	onlyCS     = "coverage cs; "
	modemBoots = 8 * time.Second
)

// modemTroubles has one habit or fault each. before describes the world, and then is
// what happens at the trigger. earliest is the first moment, from the trigger, at which the
// module could take a call. A row with a limit misses the target of 3 s, for the reason given.
var modemTroubles = []struct {
	name, before, then string
	earliest, limit    time.Duration
}{
	{name: "None, over IMS by QMI", before: qmi},
	{name: "Skips odd characters in a dial", before: "modem quectel; " + onlyCS},
	{name: "A marked call fails with cause 1", before: onlyCS + "modem habits ecall-fails=1"},
	// A marked call gets a second try, as congestion has the same cause.
	{name: "A marked call fails with cause 34", before: onlyCS + "modem habits ecall-fails=34", limit: 7 * time.Second},
	// It cannot be told from a slow network until timers.setup has run out.
	{name: "A marked call sticks in dialling", before: onlyCS + "modem habits ecall-sticks", limit: 31 * time.Second},
	{name: "+CECALL gets no result", before: onlyCS, then: "modem ignores +CECALL=3"},
	{name: "ATD has its result only at the answer", before: "modem simcom; " + onlyCS + "modem habits late-ok; cs answer after=50s"},
	{name: "No CS registration, bearer refused", before: "modem habits no-cs-registration; bearer emergency refused"},
	{name: "The bearer does not reach the host", before: `modem habits no-data-path; config modem.interface = ""`},
	{name: "+CGACT holds the port for 30 s", before: "bearer emergency refused delay=30s", earliest: 30 * time.Second},
	{name: "+CGACT holds the port for 149 s", before: "bearer emergency refused delay=149s", earliest: 149 * time.Second},
	{name: "+CGDCONT gets no result", then: "modem ignores +CGDCONT"},
	{name: "Dual stack on one line", before: "modem simcom; bearer emergency dual-stack"},
	{name: "An IPv6 address without its prefix", before: "network ipv6; modem habits link-local"},
	// A router that is only slow looks the same.
	{name: "The same, and no router answers", before: "network ipv6; modem habits link-local", then: "router silent", limit: 4 * time.Second},
	{name: "The operator's contexts in 2 and 3", before: "modem habits operator-contexts"},
	{name: "The radio goes off", then: "modem radio-off"},
	{name: "The module restarts", before: qmi, then: "modem restarts"},
	{name: "The ports vanish for 8 s", before: qmi, then: "modem vanishes 8s", earliest: 8 * time.Second},
	{name: "The ports vanish for 25 s", before: qmi, then: "modem vanishes 25s", earliest: 25 * time.Second},
	// The SIM is behind that port, so the call goes out anonymous when AKA has timed out.
	{name: "The AT port hangs, with QMI", before: qmi, then: "modem hangs", limit: 6 * time.Second},
	// A reset costs a real module more time than a busy one needs, so it is not made at once.
	{name: "The AT port hangs, without QMI", then: "modem hangs", earliest: modemBoots, limit: 15 * time.Second},
	{name: "QMI falls silent", before: qmi, then: "modem ignores QMI"},
	{name: "QMI refuses the bearer", before: qmi, then: "modem refuses QMI:START"},
	{name: "QMI never starts the bearer", before: qmi, then: "modem ignores QMI:START"},
	{name: "No QMAP", before: qmi + "config modem.ims_interface = wwan1; modem habits no-qmap"},
}

// TestTimeToTheFirstGoodAttempt is in virtual time. With -v it prints the table of
// docs/performance.md.
func TestTimeToTheFirstGoodAttempt(t *testing.T) {
	const target, trigger = 3 * time.Second, 5 * time.Second
	pattern := func(text string) runner.Pattern {
		p, err := runner.ParsePattern(text)
		require.NoError(t, err)
		return p
	}
	invite, dial, connected := pattern("sip -> INVITE"), pattern("cs -> setup"), pattern("event connected")
	table := "| Habit or fault | The module allows | The call goes out | Later by |\n|---|---|---|---|\n"
	for _, c := range modemTroubles {
		steps := fmt.Sprintf("title T; %s; power on; wait %s; %s; trigger automatic; expect event connected within 4m", c.before, trigger, c.then)
		result := play(t, "trouble", strings.ReplaceAll(steps, "; ", "\n"))
		require.Empty(t, result.Failures, c.name)
		var sent time.Duration
		for _, e := range result.Timeline {
			if connected.Matches(&e) {
				break
			} else if invite.Matches(&e) || dial.Matches(&e) {
				sent = e.At - trigger
			}
		}
		assert.Positive(t, sent, c.name)
		assert.LessOrEqual(t, sent-c.earliest, cmp.Or(c.limit, target), c.name)
		table += fmt.Sprintf("| %s | %.0f s | %.1f s | %.1f s |\n", c.name, c.earliest.Seconds(), sent.Seconds(), (sent - c.earliest).Seconds())
	}
	if testing.Verbose() {
		fmt.Fprint(os.Stdout, table)
	}
}
