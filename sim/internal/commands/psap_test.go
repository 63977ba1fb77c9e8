package commands

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/cli"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/psap"
	"github.com/ecall/ecall/test/testenv"
)

type psapOutput struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *psapOutput) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *psapOutput) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// psapRun is the command, running on a free port of loopback.
type psapRun struct {
	*testing.T
	keyboard io.WriteCloser
	out, err psapOutput
	addr     string
	wait     func() (status int)
}

func startPSAP(t *testing.T, args ...string) *psapRun {
	in, keyboard := io.Pipe()
	r := &psapRun{T: t, keyboard: keyboard}
	status := make(chan int, 1)
	go func() {
		status <- cli.Run(t.Context(), psapCommand(), cli.Streams{In: in, Out: &r.out, Err: &r.err}, append(args, "--listen", "0", "--console", "off"))
	}()
	r.wait = sync.OnceValue(func() int { return <-status })
	t.Cleanup(func() {
		keyboard.Close()
		r.wait()
	})
	r.await(&r.err, "ready")
	_, rest, _ := strings.Cut(r.out.String(), "127.0.0.1:")
	r.addr = "127.0.0.1:" + rest[:strings.IndexAny(rest, "\"\n")]
	return r
}

func (r *psapRun) await(output *psapOutput, text string) {
	r.Helper()
	found := func() bool { return strings.Contains(output.String(), text) }
	require.Eventually(r, found, time.Minute, 10*time.Millisecond, "no %q in:\n%s%s", text, &r.out, &r.err)
}

func (r *psapRun) enter(line string) { fmt.Fprintln(r.keyboard, line) }

func (r *psapRun) reports(kind imscore.Kind) (found []psap.Report) {
	for line := range strings.Lines(r.out.String()) {
		var report psap.Report
		require.NoError(r, json.Unmarshal([]byte(line), &report))
		if report.Event == kind {
			found = append(found, report)
		}
	}
	return found
}

// psapMSD has no zero byte, at which SIPp would cut its message short.
func psapMSD(t *testing.T) []byte {
	vin, err := msd.ParseVIN("WF9ABCDEFGH123456")
	require.NoError(t, err)
	delta := msd.Some(msd.Delta{Latitude: 171, Longitude: -171})
	data, err := msd.Message{
		Identifier: 1, Automatic: true, VehicleType: msd.N1, VIN: vin, Propulsion: msd.Diesel | msd.Electric,
		Timestamp: 1_812_345_678, Occupants: msd.Some[uint8](3),
		Location: msd.Location{Latitude: 180_399_241, Longitude: 31_255_561, Trusted: true, Direction: 45, N1: delta, N2: delta},
	}.MarshalBinary()
	require.NoError(t, err)
	require.NotContains(t, data, byte(0))
	return data
}

func psapFreePort(t *testing.T) string {
	conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
	require.NoError(t, err)
	defer conn.Close()
	return fmt.Sprint(conn.LocalAddr().(*net.UDPAddr).Port)
}

// callWithSIPp places the call in testdata, with pairs of old and new text changed in it.
func (r *psapRun) callWithSIPp(transport string, changes ...string) {
	scenario, err := os.ReadFile(filepath.Join("testdata", "psap_caller.xml"))
	require.NoError(r, err)
	sipp := exec.CommandContext(r.Context(), testenv.Program(r, "sipp"), r.addr, "-sf", "caller.xml", "-t", transport, "-m", "1",
		"-i", "127.0.0.1", "-p", psapFreePort(r.T), "-mi", "127.0.0.1", "-mp", psapFreePort(r.T), "-ci", "127.0.0.1",
		"-nostdin", "-timeout", "30s", "-timeout_error")
	sipp.Dir = r.TempDir()
	require.NoError(r, os.WriteFile(filepath.Join(sipp.Dir, "caller.xml"), []byte(strings.NewReplacer(changes...).Replace(string(scenario))), 0o600))
	require.NoError(r, os.WriteFile(filepath.Join(sipp.Dir, "msd.bin"), psapMSD(r.T), 0o600))
	output, err := sipp.CombinedOutput()
	require.NoError(r, err, "%s\n%s", output, &r.out)
}

func TestPSAPFindsNothingWrongWithAConformingSIPp(t *testing.T) {
	for _, transport := range []string{"u1", "t1"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			r := startPSAP(t, "--json", "--calls", "1", "--psap", "ack clear=300ms", "--record", folder)
			r.callWithSIPp(transport)
			require.Equal(t, cli.ExitDone, r.wait(), &r.out)
			assert.Regexp(t, `[1-9]\d passed, 0 failed`, r.err.String())
			require.Len(t, r.reports(imscore.MSD), 1)
			assert.Equal(t, "WF9ABCDEFGH123456", r.reports(imscore.MSD)[0].MSD.VIN.String())
			recordings, _ := filepath.Glob(filepath.Join(folder, "*-call-1.wav"))
			assert.Len(t, recordings, 1)
		})
	}
}

func TestPSAPNamesEachDepartureOfSIPp(t *testing.T) {
	r := startPSAP(t, "--calls", "1", "--waive", "sdp.ptime")
	r.enter("psap answr")
	r.enter("PSAP answer clear=100ms\r")
	r.await(&r.err, "Done: PSAP")
	r.callWithSIPp("u1", "ecall.automatic", "ecall.manual", ";handling=optional", "", "Recv-Info", "X-Info", "    [routes]\n", "", "ptime:20", "ptime:40")
	assert.Equal(t, cli.ExitFailed, r.wait())
	for _, shown := range []string{
		"#1  emergency call: urn:service:sos.ecall.manual", "WF9ABCDEFGH123456", "FAILED msd.activation",
		"FAILED ecall.disposition (TS 24.229 5.1.6.11.2; RFC 8147 6)", "FAILED ecall.recv-info", "FAILED dialog.route",
	} {
		assert.Contains(t, r.out.String(), shown)
	}
	assert.Contains(t, r.err.String(), " 4 failed")
	assert.Contains(t, r.err.String(), `Not done: psap: unknown word "answr"`)
}

func TestPSAPKeepsACallersTextFromTheTerminal(t *testing.T) {
	r := startPSAP(t, "--sip")
	conn, err := net.Dial("udp4", r.addr)
	require.NoError(t, err)
	defer conn.Close()
	fmt.Fprint(conn, "\x1b[2J\xff")
	r.await(&r.out, "FAILED sip.syntax")
	r.enter("help")
	r.enter("quit")
	assert.Equal(t, cli.ExitDone, r.wait())
	assert.Contains(t, r.out.String(), `\x1b[2J\xff`)
	assert.Contains(t, r.err.String(), "call-back")
}

func TestPSAPRefusesWrongUsage(t *testing.T) {
	for args, cause := range map[string]string{
		"--listen example.invalid": "needs an IP address",
		"--psap reject":            "needs a status",
		"--subscriber 1,c0ffee,2":  "K needs 32 hex digits",
		"--waive sdp":              "no check",
		"--play absent.wav":        "absent.wav",
		"--modem port":             "go together",
		"--codecs opus":            "opus",
	} {
		var messages strings.Builder
		assert.Equal(t, cli.ExitUsage, cli.Run(t.Context(), psapCommand(), cli.Streams{Err: &messages}, strings.Fields(args)))
		assert.Contains(t, messages.String(), cause)
		assert.NotContains(t, messages.String(), "c0ffee")
	}
}
