//go:build linux

package inside

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/test/internal/harness"
)

// The seats are in a message of CAN FD with a 29-bit identifier.
const (
	busDBC = `BO_ 80 Airbag: 4 ACU
 SG_ Alive : 4|4@1+ (1,0) [0|0] "" TCU
 SG_ State : 0|3@1+ (1,0) [0|0] "" TCU
 SG_ DeltaVX : 15|8@0- (1,0) [0|0] "km/h" TCU
 SG_ DeltaVY : 23|8@0- (1,0) [0|0] "km/h" TCU
 SG_ Front : 24|2@1+ (1,0) [0|0] "" TCU
BO_ 2566852641 Seats: 12 BCM
 SG_ Rear : 88|8@1+ (1,0) [0|0] "" TCU
VAL_ 80 State 0 "None" 1 "Front" ;
`
	busConfig = `codecs = ["PCMA"]
[can]
port = "vcan0"
dbc = "vehicle.dbc"
[can.crash]
signal = "Airbag.State"
values = ["Front"]
counter = "Airbag.Alive"
[can.signals]
delta_v_x = "Airbag.DeltaVX"
delta_v_y = "Airbag.DeltaVY"
occupants = ["Airbag.Front", "Seats.Rear"]
[uds]
request_id = 0x7A0
response_id = 0x7A8
`
	// scapyTester uses the kernel's ISO-TP.
	scapyTester = `
from scapy.config import conf
conf.contribs["ISOTP"] = {"use-can-isotp-kernel-module": True}
conf.contribs["UDS"] = {"treat-response-pending-as-answer": False}
from scapy.contrib.isotp import ISOTPNativeSocket
from scapy.contrib.automotive.uds import UDS, UDS_RDBI, UDS_RDTCI
with ISOTPNativeSocket("vcan0", tx_id=0x7A0, rx_id=0x7A8, basecls=UDS) as unit:
    print(unit.sr1(UDS() / UDS_RDBI(identifiers=[0xF190]), timeout=30, verbose=False).load.decode())
    print(bytes(unit.sr1(UDS() / UDS_RDTCI(reportType=2, DTCStatusMask=1), timeout=30, verbose=False)).hex())
`
)

func addBus(t *testing.T) {
	run(t, "ip", "link", "add", "vcan0", "mtu", "72", "type", "vcan")
	run(t, "ip", "link", "set", "vcan0", "up")
}

func startOnBus(t *testing.T) *service {
	installed(t)
	run(t, "modprobe", "--all", "vcan", "can-raw", "can-isotp")
	addBus(t)
	writeFile(t, "/etc/ivs/vehicle.dbc", busDBC)
	t.Cleanup(func() {
		run(t, "ip", "link", "delete", "vcan0")
		assert.NoError(t, os.Remove("/etc/ivs/vehicle.dbc"))
	})
	return startService(t, busConfig)
}

// startAirbag sends the crash message at rest, until its process is stopped.
func startAirbag(t *testing.T) *harness.Process {
	return harness.Start(t, "/", "sh", "-c", "while :; do cansend vcan0 050#00000001; cansend vcan0 050#10000001; sleep 0.2; done 2>/dev/null")
}

func TestCANCrashAndDiagnosis(t *testing.T) {
	s := startOnBus(t)
	psap := startPSAP(t)
	s.awaitFault("can", "does not come")
	require.NoError(t, s.Set(t.Context(), api.Vehicle{Battery: api.BatteryMissing}))
	answers := run(t, "/usr/bin/python3", "-c", scapyTester)
	assert.Contains(t, answers, "ECALLEXAMPLE02020")
	assert.Regexp(t, "590289.*9e300089.*9e320089", answers)

	// Neither a remote request nor the same number in 29 bits is the crash message.
	run(t, "sh", "-c", "for f in 050#R4 00000050#11010101 00000050#21010101 18FF1021##1000000000000000000000002 050#31D60702 050#41D60702; do cansend vcan0 $f; done")
	s.awaitCall(api.KindAutomatic)
	psap.AwaitOutput("ECALLEXAMPLE02020")
	assert.Regexp(t, `(?si)automatic.*occupants +4.*-42.*\b7\b`, psap.Stdout())
}

func TestCANRecovers(t *testing.T) {
	s := startOnBus(t)
	airbag := startAirbag(t)
	s.awaitNoFault("can")

	run(t, "ip", "link", "set", "vcan0", "down")
	s.awaitFault("can", "the interface is down")
	run(t, "ip", "link", "set", "vcan0", "up")
	s.awaitNoFault("can")

	run(t, "ip", "link", "delete", "vcan0")
	s.awaitFault("can", "no such CAN interface")
	addBus(t)
	s.awaitNoFault("can")

	airbag.Stop(syscall.SIGKILL)
	s.awaitFault("can", "does not come")
	run(t, "cansend", "vcan0", "20000040#0000000000000000")
	s.awaitFault("can", "bus-off")
	startAirbag(t)
	s.awaitNoFault("can")
}

// TestCANFilters counts reads, which emulation does not stretch as it does time.
func TestCANFilters(t *testing.T) {
	const frames = 20_000
	s := startOnBus(t)
	s.awaitFault("can", "does not come")
	counts := filepath.Join("/proc", strconv.Itoa(s.pid()), "io")
	reads := func() int {
		count, err := strconv.Atoi(regexp.MustCompile(`syscr: (\d+)`).FindStringSubmatch(readFile(t, counts))[1])
		require.NoError(t, err)
		return count
	}
	before := reads()
	run(t, "cangen", "vcan0", "-g", "0", "-I", "123", "-L", "8", "-n", strconv.Itoa(frames))
	made := reads() - before
	t.Logf("%d frames of another message made %d reads", frames, made)
	assert.Less(t, made, frames/100)

	run(t, "cangen", "vcan0", "-g", "5", "-I", "050", "-L", "4", "-D", "00000000", "-n", "400")
	await(t, "the reads of its own message", func() bool { return reads()-before-made >= frames/100 })
}

// TestCANRestartsAController uses the kernel's slcan driver, which unlike vcan has a
// real bus-off state.
func TestCANRestartsAController(t *testing.T) {
	installed(t)
	run(t, "modprobe", "--all", "slcan", "can-raw")
	var rack pty.Rack
	defer rack.Close()
	path, opened := filepath.Join(t.TempDir(), "adapter"), make(chan hal.Port, 1)
	rack.Plug(path, func(adapter hal.Port) {
		opened <- adapter
		_, _ = io.Copy(io.Discard, adapter) // until slcand ends
	})
	terminal, err := filepath.EvalSymlinks(path)
	require.NoError(t, err)
	harness.Start(t, "/", "slcand", "-F", "-o", "-s6", terminal, "can7")
	await(t, "the interface", func() bool { return exec.Command("ip", "link", "set", "can7", "up").Run() == nil })
	s := startService(t, "[can]\nport = 'can7'\n")
	s.awaitNoFault("can")

	_, err = io.WriteString(<-opened, "sb256256\r")
	require.NoError(t, err)
	s.expect(api.EventFault, api.EventFaultCleared)
	assert.Regexp(t, `(?s)LOWER_UP.*bus-off\s+(\d+\s+){5}1\b`, run(t, "ip", "-details", "-statistics", "link", "show", "can7"))
}
