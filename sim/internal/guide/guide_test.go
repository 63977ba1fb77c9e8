package guide

import (
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/judge"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/transcript"
)

// parsingNetwork only reads its commands. What the network does is in the recording.
type parsingNetwork struct{}

func (parsingNetwork) SetProfile(judge.Profile) {}

func (parsingNetwork) Do(command string) error {
	_, err := imscore.ParseCommand(command)
	return err
}

// replay plays a scenario, whose steps are set apart by semicolons, with the test's own
// set-up. Then it shows the test what happened, in virtual time.
func replay(t *testing.T, name, steps string) (record *transcript.Transcript) {
	t.Helper()
	tests, err := Select([]string{name})
	require.NoError(t, err)
	before, after, _ := strings.Cut(steps, "power on")
	text := before + strings.Join(tests[0].setup, "; ") + "; judge waive=sdp.amr; power on" + after
	scenario, err := runner.Parse(name, []byte(strings.ReplaceAll(text, "; ", "\n")))
	require.NoError(t, err)
	result := scenario.Run(t, runner.Options{})
	require.Empty(t, result.Failures)

	synctest.Test(t, func(t *testing.T) {
		g := New(Config{Tests: tests, Wait: time.Minute, Instruct: func(Test, string) {}, Conclude: func(*transcript.Transcript) {}})
		began, done := time.Now(), make(chan struct{})
		go func() {
			defer close(done)
			for _, entry := range result.Timeline {
				entry.Time = began.Add(entry.At)
				time.Sleep(time.Until(entry.Time))
				g.news.Put(func(t *transcript.Transcript) []timeline.Entry { t.Add(entry); return []timeline.Entry{entry} })
			}
		}()
		record = g.Run(t.Context(), parsingNetwork{})[0]
		<-done
	})
	return record
}

const (
	up      = "power on; expect sip -> 200 method=NOTIFY; "
	cleared = "; expect sip -> ACK; psap clear; wait 1s"
	eCall   = up + "trigger manual" + cleared
	noSIM   = "sim none; power on; wait 5s; dial 112" + cleared
)

// conduct is what an engineer does to the firmware for each test.
var conduct = map[string]string{
	"21.1": eCall, "11.1": eCall, "21.3": "coverage lte; " + eCall, "automatic": up + "crash" + cleared,
	"update":    up + "trigger manual; expect sip -> ACK; psap request; expect msd; psap clear; wait 1s",
	"in-band":   up + "trigger manual; expect inband <- HLACK; psap clear; wait 1s",
	"call-back": eCall + "; psap call-back; expect sip <- ACK; psap clear; wait 1s",
	"12.13":     eCall + "; psap call-back preconditions; expect sip <- ACK; psap clear; wait 1s",
	"19.1.1":    up + "dial 112; expect event connected; wait 1s; hangup; wait 1s",
	"12.12":     up + "dial +12025550123; expect event connected; wait 1s; hangup; wait 1s",
	"19.3.1":    up + "wait 2s; dial +12025550123" + cleared,
	"10.6":      up + "dial 112" + cleared + "; dial +12025550123; expect sip <- 200 method=INVITE" + cleared,
	"8.1":       up, "9.1": up, "9.2": up, "8.2": "gnss every=10m; power on; wait 32m",
	"10.9":   up + "dial 112" + cleared,
	"10.8":   "coverage nr limited; power on; wait 5s; dial 112" + cleared,
	"19.4.1": noSIM, "10.7": noSIM,
}

func TestTheFirmwarePassesEveryTest(t *testing.T) {
	for _, test := range Tests {
		t.Run(test.Name, func(t *testing.T) {
			t.Parallel()
			record := replay(t, test.Name, conduct[test.Name])
			assert.Equal(t, runner.Passed, record.Outcome(), "%s %v", record.Skip, record.Departures())
		})
	}
}

func TestOtherConductIsNoPass(t *testing.T) {
	for _, c := range []struct {
		test, steps string
		outcome     runner.Outcome
		seen        string
	}{
		{"21.1", up, runner.Skipped, "did not begin within 1m"},
		{"21.1", conduct["automatic"], runner.Failed, "sos.ecall.automatic"},
		{"21.1", "sim none; power on; wait 5s; trigger manual" + cleared, runner.NotMet, "Anonymous"},
		{"21.3", up + "trigger manual; wait 1m", runner.Failed, "nothing like it"},
		{"21.3", "coverage lte; " + up + "trigger manual; expect msd; restart; wait 20s", runner.Failed, "one after"},
		{"update", eCall, runner.Failed, "nothing like it after 200 OK (BYE)"},
		{"10.7", conduct["19.1.1"], runner.Failed, "from="},
	} {
		record := replay(t, c.test, c.steps)
		said := record.Skip
		for _, d := range record.Departures() {
			said += d.Seen
		}
		assert.Equal(t, c.outcome, record.Outcome(), c.steps)
		assert.Contains(t, said, c.seen, c.steps)
	}
}

func TestTheManualNamesEveryTest(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/your-device.md")
	require.NoError(t, err)
	assert.Empty(t, slices.DeleteFunc(slices.Clone(Tests), func(test Test) bool { return strings.Contains(string(manual), "`"+test.Name+"`") }))
}
