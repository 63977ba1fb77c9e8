package qmi

import (
	"encoding/hex"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func TestQmicliDrivesTheVirtualModem(t *testing.T) {
	program, path := testenv.Program(t, "qmicli"), filepath.Join(t.TempDir(), "qmi")
	var rack pty.Rack
	defer rack.Close()
	device := vmodem.New(&rack, quectel("", path, dualStack))
	defer device.Close()
	qmicli := func(args ...string) string {
		t.Helper()
		// The next opener must get the next terminal, and not the one that is closing.
		before, _ := filepath.EvalSymlinks(path)
		output := harness.Run(t, "/", append([]string{program, "--device", path, "--device-open-qmi"}, args...)...)
		require.Eventually(t, func() bool {
			now, _ := filepath.EvalSymlinks(path)
			return now != before
		}, time.Minute, time.Millisecond)
		return strings.Join(strings.Fields(output), " ")
	}
	find := func(pattern, text string) string {
		t.Helper()
		match := regexp.MustCompile(pattern).FindStringSubmatch(text)
		require.NotNil(t, match, text)
		return match[1]
	}

	assert.Regexp(t, `wds \(.* nas \(.* voice \(.* wda \(`, qmicli("--get-service-version-info"))
	assert.Contains(t, qmicli("--dms-get-ids"), "IMEI: '"+vmodem.DefaultIMEI)
	assert.Contains(t, qmicli("--wda-set-data-format=raw-ip"), "Link layer protocol: 'raw-ip'")
	assert.Regexp(t, `LTE service: Status: 'available'.* IMS voice support: 'yes'`, qmicli("--nas-get-system-info"))
	qmicli("--wds-create-profile=3gpp,name=test,apn=example,pdp-type=IPV4V6")
	assert.Regexp(t, `\[3\] 3gpp - APN: 'SOS' PDP type: 'ipv4-or-ipv6'.*\[4\] 3gpp - test APN: 'example'`, qmicli("--wds-get-profile-list=3gpp"))
	require.Zero(t, device.QMIClients())

	for family, settings := range map[string]string{
		"4": "IPv4 address: 192.0.2.2 IPv4 subnet mask: 255.255.255.0 MTU: 1500",
		"6": "IPv6 address: 2001:db8::2/64 MTU: 1500",
	} {
		id := find(`CID: '(\d+)'`, qmicli("--wds-noop", "--client-no-release-cid"))
		asClient := func(action string) string { return qmicli("--client-cid="+id, "--client-no-release-cid", action) }
		handle := find(`handle: '(\d+)'`, asClient("--wds-start-network=3gpp-profile=3,ip-type="+family))
		assert.Contains(t, asClient("--wds-get-packet-service-status"), "'connected'")
		assert.Contains(t, asClient("--wds-get-current-settings"), settings)
		asClient("--wds-stop-network=" + handle)
		assert.Contains(t, asClient("--wds-get-packet-service-status"), "'disconnected'")
	}
}

// recorder keeps the frames on the QMI device, in both directions.
type recorder struct {
	mock.Serial
	mu     sync.Mutex
	frames []string
}

type recordedPort struct {
	hal.Port
	*recorder
}

// Plug records at the modem's end, which writes a frame at a time. So does the host.
func (r *recorder) Plug(name string, serve func(hal.Port)) {
	r.Serial.Plug(name, func(port hal.Port) {
		if name == "qmi" {
			port = recordedPort{port, r}
		}
		serve(port)
	})
}

func (r *recorder) Open(name string, baud int) (hal.Port, error) {
	port, err := r.Serial.Open(name, baud)
	if name == "qmi" {
		port = recordedPort{port, r}
	}
	return port, err
}

func (p recordedPort) Write(frame []byte) (int, error) {
	p.mu.Lock()
	p.frames = append(p.frames, hex.EncodeToString(frame))
	p.mu.Unlock()
	return p.Port.Write(frame)
}

// everyMessage has the driver send each kind of request that it knows.
func everyMessage(serial *recorder) {
	config := quectel("at", "qmi", dualStack)
	config.OnCall = func(c *vmodem.Call) { c.Answer(nil) }
	device := vmodem.New(serial, config)
	defer device.Close()
	device.SetHabits(vmodem.Habits{Contexts: vmodem.OwnContexts, HidesQMICalls: true})
	m := modem.Open(serial, modem.Config{Port: "at", QMI: "qmi", EmergencyInterface: "a", IMSInterface: "b"}, func(modem.Event) {})
	defer m.Close()
	for _, step := range []func(){
		func() { m.OpenBearer(modem.EmergencyBearer) },
		func() { m.CloseBearer(modem.EmergencyBearer) },
		func() { device.SetHabits(vmodem.Habits{HidesQMICalls: true}) }, // no profiles
		func() { device.SetBearers(dualStack, vmodem.Bearer{Delay: time.Hour}) },
		func() { m.OpenBearer(modem.EmergencyBearer) },
		func() { m.Dial(1, modem.Call{Kind: modem.EmergencyCall, Category: modem.AutomaticECall}) },
		func() { m.HangUp(1) },
		func() { device.SetCoverage(vmodem.Coverage{Packet: vmodem.LTE}) },
	} {
		step()
		time.Sleep(5 * time.Second)
	}
}

func TestLibqmiReadsEveryFrame(t *testing.T) {
	testenv.Program(t, "qmicli") // which brings the library
	var serial recorder
	synctest.Test(t, func(*testing.T) { everyMessage(&serial) })
	command := exec.CommandContext(t.Context(), testenv.Program(t, "python3"), "testdata/print.py")
	command.Stdin = strings.NewReader(strings.Join(serial.frames, "\n"))
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.NotContains(t, string(output), "ERROR")

	var known, unknown []string
	head := regexp.MustCompile(`service = "(\w+)".* flags = "(\w+)".* message = (?:"([^"]+)"|\((\w+)\))`)
	value := regexp.MustCompile(`^ type = (?:"([^"]+)" \(\w+\)|(\w+)) .*?(?:translated = (.*?) ?)?$`)
	for printed := range strings.SplitSeq(strings.Join(strings.Fields(string(output)), " "), "QMUX:") {
		parts := strings.Split(printed, "TLV:")
		if h := head.FindStringSubmatch(parts[0]); h != nil {
			name := fmt.Sprint(h[1], " ", h[3], h[4], map[string]string{"response": " response", "indication": " indication"}[h[2]])
			for _, part := range parts[1:] {
				if v := value.FindStringSubmatch(part); v[1] != "" {
					known = append(known, fmt.Sprintf("%s: %s = %s", name, v[1], v[3]))
				} else {
					unknown = append(unknown, name+": "+v[2])
				}
			}
		}
	}
	slices.Sort(unknown)
	assert.Equal(t, []string{ // docs/qmi.md lists these as unconfirmed
		"nas Get System Info response: 0x39", "nas Get System Info response: 0x3e",
		"nas System Info indication: 0x2a", "nas System Info indication: 0x3a", "nas System Info indication: 0x3f",
		"voice All Call Status indication: 0x14", "voice Dial Call: 0x10", "voice Dial Call: 0x14",
		"wds Create Profile: 0x36", "wds Get Current Settings response: 0x2e", "wds Get Profile Settings response: 0x36",
	}, slices.Compact(unknown))
	assert.Subset(t, known, []string{
		"ctl Allocate CID: Service = wds",
		"dms Get IDs response: Imei = " + vmodem.DefaultIMEI,
		"nas Register Indications: System Info = yes",
		"nas Get System Info response: IMS Voice Support = yes",
		"voice Indication Register: Call Notification Events = yes",
		"voice Dial Call: Calling Number = 112",
		"voice End Call: Call ID = 1",
		"wda Set Data Format: Link Layer Protocol = raw-ip",
		"wda Set Data Format: Uplink Data Aggregation Protocol = qmap",
		"wda Set Data Format: Endpoint Info = [ endpoint_type = 'hsusb' interface_number = '4' ]",
		"wds Get Profile List: Profile Type = 3gpp",
		"wds Get Profile Settings: Profile ID = [ profile_type = '3gpp' profile_index = '3' ]",
		"wds Create Profile: APN Name = sos",
		"wds Create Profile: PDP Type = ipv4-or-ipv6",
		"wds Create Profile: IMCN Flag = yes",
		"wds Modify Profile: PCSCF Address Using PCO = yes",
		"wds Bind Mux Data Port: Mux ID = 1",
		"wds Set IP Family: Preference = ipv6",
		"wds Start Network: IP Family Preference = ipv4",
		"wds Start Network: Profile Index 3GPP = 3",
		"wds Start Network response: Result = FAILURE: Aborted",
		"wds Get Current Settings: Requested Settings = profile-id, apn-name, ip-address, gateway-info, " +
			"pcscf-address, pcscf-server-address-list, pcscf-domain-name-list, mtu, ip-family",
		"wds Get Current Settings response: PCSCF Server Address List = { [0] = '3221225993 '}", // 192.0.2.9
		"wds Stop Network: Packet Data Handle = 4098",
	})
}
