//go:build linux

package interop

import (
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func TestATsharkCaptureGetsTheLiveVerdicts(t *testing.T) {
	t.Parallel()
	// An address of its own keeps other tests' packets out of the capture.
	pid, dir := os.Getpid(), t.TempDir()
	host := netip.AddrFrom4([4]byte{127, 18, byte(pid >> 8), byte(pid) | 1})
	pcscf, capture, junit := harness.FreeAddr(t, host), filepath.Join(dir, "call.pcapng"), filepath.Join(dir, "live.xml")
	tshark := harness.Start(t, dir, testenv.Program(t, "tshark"), "-n", "-l", "-P", "-i", "lo", "-f", "host "+host.String(), "-w", capture)
	tshark.Await("the capture to start", func() bool {
		if strings.Contains(tshark.Stderr(), "permission") {
			testenv.Missing(t, "the right to capture on lo")
		}
		return strings.Contains(tshark.Stderr(), "Capture started")
	})

	// An offer of G.711 alone fails a check, and the missing acknowledgement brings an in-band MSD.
	psap := harness.Start(t, dir, harness.IVSim(t, "psap", "--listen", pcscf.String(), "--console", "off", "--json", "--calls", "1",
		"--psap", "no-ack", "--operator", "clear-down", "--junit", junit)...)
	psap.AwaitOutput("PSAP ready")
	unit := harness.StartUnit(t, harness.Config{PCSCF: []netip.AddrPort{pcscf}, IMS: `codecs = ["PCMA"]`})
	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged, api.EventEnded)
	require.Equal(t, 1, psap.Wait(), psap.Stderr())
	tshark.AwaitOutput("(BYE)")
	tshark.Stop(syscall.SIGINT)

	analysed := harness.Start(t, dir, harness.IVSim(t, "analyse", capture, "--json", "--junit", "capture.xml")...)
	require.Equal(t, 1, analysed.Wait(), analysed.Stderr())
	verdicts := func(path string) []string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return regexp.MustCompile(`<testcase name="\S+"|<failure message="[^"]*"`).FindAllString(string(text), -1)
	}
	assert.Greater(t, len(verdicts(junit)), 40)
	assert.Contains(t, strings.Join(verdicts(junit), ""), "sdp.amr failed")
	assert.Equal(t, verdicts(junit), verdicts(filepath.Join(dir, "capture.xml")))

	var found struct {
		Calls []struct{ MSDs []struct{ Via, Hex string } }
	}
	require.NoError(t, json.Unmarshal([]byte(analysed.Stdout()), &found))
	require.Len(t, found.Calls, 1)
	require.Len(t, found.Calls[0].MSDs, 2)
	assert.Contains(t, psap.Stdout(), `"via":"invite","hex":"`+found.Calls[0].MSDs[0].Hex+`"`)
	assert.Contains(t, psap.Stdout(), `"via":"inband","hex":"`+found.Calls[0].MSDs[1].Hex+`"`)
}
