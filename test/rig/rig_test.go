//go:build linux

// Package rig runs the real ivs on the ptys of the real "ivsim rig", and works the
// console in Chromium.
package rig

import (
	"fmt"
	"io"
	"net/http"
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

func TestMain(m *testing.M) { harness.Main(m) }

type rig struct {
	*harness.Process
	t       *testing.T
	folder  string
	console string
}

func startRig(t *testing.T, flags ...string) *rig {
	r := &rig{t: t, folder: harness.ShortTempDir(t)}
	r.Process = harness.Start(t, "/", harness.IVSim(t, append([]string{"rig", "--dir", r.folder, "--console", "0"}, flags...)...)...)
	t.Cleanup(func() { assert.NotRegexp(t, `panic|DATA RACE`, r.Stderr()) })
	r.AwaitOutput("ready")
	r.console = regexp.MustCompile(`http://\S+`).FindString(r.Stderr())
	return r
}

func (r *rig) startUnit(flags ...string) *harness.Unit {
	unit := harness.StartWritten(r.t, harness.Config{Dir: r.folder}, flags...)
	unit.AwaitStatus("a fix and a network", func(s api.Status) bool { return s.Fix && s.Network.CircuitSwitched })
	return unit
}

func (r *rig) do(line string) {
	r.t.Helper()
	response, err := http.Post(r.console+"do", "text/plain", strings.NewReader(line))
	require.NoError(r.t, err)
	defer response.Body.Close()
	refusal, _ := io.ReadAll(response.Body)
	require.Empty(r.t, string(refusal))
}

func (r *rig) awaitInbandMSD(unit *harness.Unit, domain api.Domain) {
	r.t.Helper()
	event := unit.Expect(api.EventConnected, api.EventMSDAcknowledged)
	assert.Equal(r.t, fmt.Sprint(domain, " inband"), fmt.Sprint(event.Domain, " ", event.Via))
	assert.Regexp(r.t, `(?s)MSD in-band.*automatic.*ECALLEXAMPLE02020.*52\.221`, r.Stdout())
}

func TestTheMSDGoesInBandAfterA200WithoutAnAck(t *testing.T) {
	r := startRig(t, "--psap", "no-ack")
	unit := r.startUnit()
	r.do("crash")
	r.awaitInbandMSD(unit, api.DomainIMS)
}

func TestACircuitSwitchedECallFollowsWhenIMSFails(t *testing.T) {
	for name, flags := range map[string][]string{
		"on the bench": nil,
		"generic":      {"--live", "--dialect", "generic"},
		"quectel":      {"--live", "--dialect", "quectel", "--qmi"},
	} {
		t.Run(name, func(t *testing.T) {
			r := startRig(t, append(flags, "--psap", "reject 503")...)
			unit := r.startUnit()
			r.do("crash")
			unit.Expect(api.EventAttemptFailed)
			r.awaitInbandMSD(unit, api.DomainCS)
			assert.Equal(t, flags != nil, strings.Contains(r.Stdout(), "emergency call: circuit-switched"))
			r.do("clear")
			unit.Expect(api.EventEnded)
		})
	}
}

func TestATraceHoldsTheCallAndNoKeys(t *testing.T) {
	r, traces := startRig(t, "--psap", "ack"), t.TempDir()
	unit := r.startUnit("--trace", traces)
	r.do("sos")
	unit.Expect(api.EventMSDAcknowledged)
	captured := func() int64 {
		files, _ := filepath.Glob(filepath.Join(traces, "*.pcap"))
		info, err := os.Stat(files[0])
		require.NoError(t, err)
		return info.Size()
	}
	atTheAck := captured()
	unit.Await("speech in the capture", func() bool { return captured() > atTheAck+8<<10 })
	r.do("clear")
	unit.Expect(api.EventEnded)
	require.Zero(t, unit.Stop(syscall.SIGTERM))

	files, _ := filepath.Glob(filepath.Join(traces, "*"))
	require.Len(t, files, 2)
	dialogue, err := os.ReadFile(files[0])
	require.NoError(t, err)
	assert.Regexp(t, `(?s)-> AT\+CGMI\n.*<- OK\n.*AT\+CSIM`, string(dialogue))
	assert.NotRegexp(t, `(?i)"DB08[0-9A-F]{32}`, string(dialogue), "the SIM's RES, CK and IK")
	packets := harness.Run(t, "/", testenv.Program(t, "tshark"), "-n", "-r", files[1])
	assert.Regexp(t, `(?s)REGISTER.*INVITE urn:service:sos.ecall.manual.*200 OK \(INVITE\).*SSRC.*BYE`, packets)
}

func TestALiveUnitRefusesToTrace(t *testing.T) {
	r, traces := startRig(t, "--live"), filepath.Join(t.TempDir(), "traces")
	unit := harness.Start(t, r.folder, harness.IVS(t, "run", "--config", "ivs.toml", "--trace", traces)...)
	assert.Equal(t, 2, unit.Wait())
	assert.Contains(t, unit.Stderr(), "bench mode only")
	assert.NoDirExists(t, traces)
}

func TestARigKeepsAConfigThatItDidNotWrite(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "ivs.toml")
	require.NoError(t, os.WriteFile(path, []byte("mine"), 0o600))
	assert.Equal(t, 1, harness.Start(t, "/", harness.IVSim(t, "rig", "--dir", folder)...).Wait())
	text, _ := os.ReadFile(path)
	assert.Equal(t, "mine", string(text))
}
