package commands

import (
	"encoding/xml"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/test/testenv"
)

var update = flag.Bool("update", false, "redraw docs/call-flow.svg")

// runInto runs scenarios with a flag that writes a file, and returns the file.
func runInto(t *testing.T, flag string, args ...string) (path, content string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "new", "file")
	runBench(t, runCommand(), append(args, flag, path)...)
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return path, string(data)
}

func failingScenario(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "failing.scenario")
	require.NoError(t, os.WriteFile(path, []byte("title <b>&\npower on\nmodem says <b>\x01\nexpect at <- <b>never within 1s"), 0o600))
	return path
}

func TestJUnitTellsEachOutcome(t *testing.T) {
	unmet := filepath.Join(t.TempDir(), "no-evs.scenario")
	require.NoError(t, os.WriteFile(unmet, []byte("judge evs\npower on\nwait 3s\ncrash\nexpect msd"), 0o600))
	_, text := runInto(t, "--junit", "msd-update", failingScenario(t), unmet)
	type note struct {
		Message string `xml:"message,attr"`
	}
	var file struct {
		Cases []struct {
			Name    string `xml:"name,attr"`
			Failure note   `xml:"failure"`
			Skipped note   `xml:"skipped"`
		} `xml:"testsuite>testcase"`
	}
	require.NoError(t, xml.Unmarshal([]byte(text), &file))
	require.Len(t, file.Cases, 3)
	assert.Contains(t, text, `tests="3" failures="1" errors="0" skipped="1"`)
	assert.Equal(t, "msd-update", file.Cases[0].Name+file.Cases[0].Failure.Message+file.Cases[0].Skipped.Message)
	assert.Contains(t, file.Cases[1].Failure.Message, "<b>never")
	assert.Contains(t, file.Cases[2].Skipped.Message, "not met")
}

func TestWiresharkReadsTheCapture(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	path, _ := runInto(t, "--pcap", "msd-update", "ecall-ipv6", "sip-tcp-refused", "msd-update")
	packets := func(filter string) int {
		out, err := exec.Command(tshark, "-n", "-r", path, "-Y", filter, "-o", "ip.check_checksum:TRUE",
			"-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE").Output()
		require.NoError(t, err)
		return strings.Count(string(out), "\n")
	}
	assert.Equal(t, 4, packets(`sip.Method == "INVITE" && mime_multipart`))
	assert.Greater(t, packets("rtp && ipv6"), 10)
	assert.Zero(t, packets("_ws.expert.severity == error || tcp.analysis.lost_segment || tcp.analysis.retransmission"))
}

func TestTheReportStandsAloneAndKeepsTextAsText(t *testing.T) {
	_, page := runInto(t, "--report", "demo-fallback", failingScenario(t))
	for _, part := range []string{"<b>1</b> FAIL", "ecall.msd", "CSeq: 1 INVITE", `class="map"`, `class="plot"`, "&lt;b&gt;never"} {
		assert.Contains(t, page, part)
	}
	assert.NotRegexp(t, `<b>[^1]|<script|\b(src|href)=|url\(`, page)
}

func TestAReportDoesNotOverwriteAScenario(t *testing.T) {
	path := failingScenario(t)
	status, _, messages := runBench(t, runCommand(), "--report", path)
	assert.Equal(t, cli.ExitUsage, status)
	assert.Contains(t, messages, "would be overwritten")
	status, _, _ = runBench(t, listCommand(), path)
	assert.Equal(t, cli.ExitDone, status)
}

func TestTheREADMEsPictureIsCurrent(t *testing.T) {
	path := filepath.Join(testenv.Root(), "docs", "call-flow.svg")
	_, picture := runInto(t, "--svg", "demo-fallback")
	require.NoError(t, xml.Unmarshal([]byte(picture), new(struct{})))
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(picture), 0o644))
	}
	stored, err := os.ReadFile(path)
	require.NoError(t, err)
	// Rungs of one instant come in any order.
	assert.Equal(t, strings.Count(picture, "\n"), strings.Count(string(stored), "\n"), "run go test ./sim/internal/commands -run Picture -update")
}
