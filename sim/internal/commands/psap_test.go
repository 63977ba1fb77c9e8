package commands

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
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

func TestAReportNamesThreeMistakesOfSIPp(t *testing.T) {
	folder := t.TempDir()
	file := func(name string) string { return filepath.Join(folder, name) }
	r := startPSAP(t, "--calls", "1", "--psap", "ack clear=100ms", "--report", file("live.html"), "--junit", file("live.xml"), "--pcap", file("call.pcap"))
	const markup = "<script>alert(1)</script>"
	r.callWithSIPp("t1", "ecall.automatic", "ecall.manual", "Recv-Info: EmergencyCallData.eCall.MSD", "Recv-Info: "+markup+"\x1b", "    [routes]\n", "")
	require.Equal(t, cli.ExitFailed, r.wait())
	var out strings.Builder
	require.Equal(t, cli.ExitFailed, cli.Run(t.Context(), analyseCommand(), cli.Streams{Out: &out, Err: io.Discard},
		[]string{file("call.pcap"), "--report", file("capture.html"), "--junit", file("capture.xml")}))
	assert.NotContains(t, out.String()+r.out.String(), "\x1b")

	planted := []string{"ecall.recv-info", "msd.activation", "dialog.route"}
	assert.ElementsMatch(t, planted, submatches(`FAILED (\S+)`, out.String()))
	for _, source := range []string{"live", "capture"} {
		page, junit := readFile(t, file(source+".html")), readFile(t, file(source+".xml"))
		assert.ElementsMatch(t, planted, submatches(`<b>(\S+)</b> failed`, page), source)
		assert.ElementsMatch(t, planted, submatches(`<testcase name="(\S+)"[^>]*>\s*<failure`, junit), source)
		assert.Contains(t, page, "WF9ABCDEFGH123456")
		assert.NotContains(t, page+junit, markup)
	}
}

func readFile(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func submatches(pattern, text string) (all []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		all = append(all, match[1])
	}
	return all
}

func TestGuidedTestsOfSIPp(t *testing.T) {
	junit := filepath.Join(t.TempDir(), "junit.xml")
	r := startPSAP(t, "--test", "automatic", "--test", "21.1,21.3", "--json", "--junit", junit)
	r.await(&r.err, "crash signal")
	r.callWithSIPp("u1")
	r.await(&r.err, "Start a manual eCall")
	r.callWithSIPp("u1") // an automatic one again
	r.await(&r.err, "no answer")
	r.enter("skip")
	assert.Equal(t, cli.ExitFailed, r.wait())

	var results []string
	for _, report := range r.reports("test") {
		results = append(results, report.Test+" "+report.Result)
	}
	assert.Equal(t, []string{"automatic passed", "21.1 failed", "21.3 skipped"}, results)
	assert.Equal(t, []string{"failed: test.sequence", "1 of 3 tests were not carried out"}, submatches(`<failure message="([^"]*)"`, readFile(t, junit)))
}

func TestARunThatTestedNothingFails(t *testing.T) {
	for _, args := range [][]string{{"--calls", "1"}, {"--test", "all"}, {"--junit", filepath.Join(t.TempDir(), "junit.xml")}} {
		r := startPSAP(t, args...)
		r.enter("quit")
		assert.Equal(t, cli.ExitFailed, r.wait(), args)
	}
}

func TestPSAPRefusesAMalformedRequest(t *testing.T) {
	const options = "OPTIONS sip:psap SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1;rport\r\nFrom: <sip:a@b>;tag=1\r\n" +
		"To: <sip:c@d>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n"
	r := startPSAP(t)
	defer r.enter("quit")
	for cause, change := range map[string][2]string{
		"no usable From": {"From", "Form"}, "no usable Via": {"Via", "Way"}, "no usable CSeq": {"1 OPTIONS", "1 INFO"},
		"line 5 is not a header": {"Call-ID:", "Call-ID"}, "not a number": {"Length: 0", "Length: nil"},
		"0 bytes of the 9": {"Length: 0", "Length: 9"}, "neither a request": {"psap SIP/2.0", "psap SIP/3.0"},
	} {
		for _, transport := range []string{"udp4", "tcp4"} {
			conn, err := net.Dial(transport, r.addr)
			require.NoError(t, err)
			fmt.Fprint(conn, strings.Replace(options, change[0], change[1], 1))
			if stream, isTCP := conn.(*net.TCPConn); isTCP {
				require.NoError(t, stream.CloseWrite()) // or it would wait for the body
			}
			require.NoError(t, conn.SetDeadline(time.Now().Add(time.Minute)))
			status, _ := bufio.NewReader(conn).ReadString('\n')
			assert.Equal(t, "SIP/2.0 400 Bad Request\r\n", status, cause)
			r.await(&r.out, "malformed message from "+conn.LocalAddr().String())
			conn.Close()
		}
		assert.Contains(t, r.out.String(), cause)
	}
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
		"--waive sdp.ptiem":        `did you mean "sdp.ptime"`,
		"--test 21.2":              "there are 21.1, 21.3",
		"--test 21.1 --calls 1":    "does not go with",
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
