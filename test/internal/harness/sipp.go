package harness

import (
	_ "embed" // for the scenario
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

//go:embed sipp.xml
var sippXML string

var sippTemplates = template.Must(template.New("sipp").Parse(sippXML))

// Ack is what a final response says of the MSD.
type Ack string

// The kinds of ack.
const (
	NoAck       Ack = ""
	PositiveAck Ack = `<ack ref="[$msd]" received="true"/>`
	NegativeAck Ack = `<ack ref="[$msd]" received="false"/>`
	ForeignAck  Ack = `<ack ref="another@ivs.invalid" received="true"/>`
)

// Step is a piece of a SIPp scenario, defined under its Name in sipp.xml.
type Step struct {
	Name   string
	Status int
	Ack    Ack
	Pause  time.Duration
}

// The steps that take no argument.
var (
	Trying       = Step{Name: "trying"}
	Ring         = Step{Name: "ring"}
	RingReliably = Step{Name: "ring reliably"} // and expect PRACK
	ExpectCancel = Step{Name: "expect cancel"}
	RequestMSD   = Step{Name: "request MSD"} // and expect the 200, then the MSD
	Clear        = Step{Name: "clear"}

	// RequestMSDInAnyOrder lets the MSD overtake the 200, as it may where the two pass through
	// different processes of a proxy. Its labels allow one use in a scenario.
	RequestMSDInAnyOrder = Step{Name: "request MSD in any order"}
)

// Answer sends 200 with G.711 and expects the ACK. SIPp echoes the speech.
func Answer(ack Ack) Step { return Step{Name: "answer", Ack: ack} }

// Refuse sends a failure response and expects the ACK.
func Refuse(status int, ack Ack) Step { return Step{Name: "refuse", Status: status, Ack: ack} }

// Pause waits. Any message meanwhile fails the call.
func Pause(d time.Duration) Step { return Step{Name: "pause", Pause: d} }

// Call is what SIPp does after an eCall's INVITE.
type Call []Step

// WholeCall rings, acknowledges the MSD and clears.
var WholeCall = Call{Trying, Ring, Answer(PositiveAck), Pause(200 * time.Millisecond), Clear}

// SIPp is a running SIPp.
type SIPp struct {
	*Process
	Addr      netip.AddrPort
	Transport string // "udp" or "tcp"
	dir       string
}

// StartPSAP starts SIPp on a free port of host, to take one eCall for each Call.
func StartPSAP(t testing.TB, transport string, host netip.Addr, calls ...Call) *SIPp {
	t.Helper()
	s := startSIPp(t, transport, FreeAddr(t, host), render(t, "psap", calls), "-m", strconv.Itoa(len(calls)))
	s.AwaitPort(transport, s.Addr.Port())
	return s
}

// StartCallBack starts SIPp to call a unit by UDP, and go on once it is answered.
func StartCallBack(t testing.TB, from, unit netip.AddrPort, call Call) *SIPp {
	t.Helper()
	return startSIPp(t, "udp", from, render(t, "call back", call), "-m", "1", unit.String())
}

func render(t testing.TB, name string, data any) string {
	var scenario strings.Builder
	require.NoError(t, sippTemplates.ExecuteTemplate(&scenario, name, data))
	return scenario.String()
}

// XML returns the step's part of the scenario.
func (s Step) XML() (string, error) {
	var xml strings.Builder
	err := sippTemplates.ExecuteTemplate(&xml, s.Name, s)
	return xml.String(), err
}

func startSIPp(t testing.TB, transport string, addr netip.AddrPort, scenario string, args ...string) *SIPp {
	t.Helper()
	s := &SIPp{Addr: addr, Transport: transport, dir: t.TempDir()}
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, "scenario.xml"), []byte(scenario), 0o600))
	host := addr.Addr().String()
	s.Process = Start(t, s.dir, append([]string{
		testenv.Program(t, "sipp"), "-sf", "scenario.xml", "-nostdin", "-t", transport[:1] + "1",
		"-i", host, "-bind_local", "-p", fmt.Sprint(addr.Port()),
		"-ci", IPv4.String(), "-cp", fmt.Sprint(addr.Port() + 1),
		"-mi", host, "-mp", fmt.Sprint(FreeAddr(t, addr.Addr()).Port()), "-rtp_echo",
		"-trace_msg", "-message_file", "messages.log", "-trace_logs", "-log_file", "calls.log", "-trace_err", "-error_file", "errors.log",
	}, args...)...)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("what SIPp sent and received:\n%s\n%s", printable(s.read("messages.log")), s.read("errors.log"))
		}
	})
	return s
}

func (s *SIPp) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(s.dir, name)) // it is made when first written to
	return string(text)
}

// Finish waits for SIPp, and fails the test unless every call went as its steps say.
func (s *SIPp) Finish() {
	s.t.Helper()
	require.Zero(s.t, s.Wait(), "SIPp's exit status")
}

var offeredPort = regexp.MustCompile(`RTP port (\d+)\n`)

// AwaitRTPPort returns the port that the first INVITE offered for speech.
func (s *SIPp) AwaitRTPPort() uint16 {
	s.t.Helper()
	s.Await("an INVITE", func() bool { return offeredPort.MatchString(s.read("calls.log")) })
	port, err := strconv.ParseUint(offeredPort.FindStringSubmatch(s.read("calls.log"))[1], 10, 16)
	require.NoError(s.t, err)
	return uint16(port)
}
