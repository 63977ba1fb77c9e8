//go:build linux

package ship

import (
	"debug/elf"
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
)

func useTinyGo(t *testing.T) {
	binary := dist(t, "ivs-tinygo-armv7")
	assertStatic(t, binary, elf.EM_ARM)
	use(t, binary, "arm")
}

const benchNumber = "+12025550100"

// answerInband is a PSAP that waits to be asked, and acknowledges the MSD.
func answerInband(call *vmodem.Call, received chan<- []byte) {
	psap := inband.NewPSAP()
	psap.SetHLAck(0)
	call.Answer(func(heard, reply []int16) {
		for _, event := range psap.Process((*inband.Frame)(heard), (*inband.Frame)(reply)) {
			if data := psap.MSD(); event.Kind == inband.MSDReceived && len(received) == 0 {
				received <- data[:]
			}
		}
	})
}

func TestTheTinyGoBuildCompletesAnECallWithTheMSDInBand(t *testing.T) {
	useTinyGo(t)
	folder := t.TempDir()
	path := func(name string) string { return filepath.Join(folder, name) }
	calls, received := make(chan *vmodem.Call, 16), make(chan []byte, 1)

	var rack pty.Rack
	defer rack.Close()
	receiver := vgnss.New(vgnss.Config{Start: vgnss.Vehicle{Latitude: 52.22123, Longitude: -5.2387}})
	defer receiver.Close()
	rack.Plug(path("gnss"), func(port hal.Port) { _ = receiver.Serve(port) }) // until the unit closes it
	modem := vmodem.New(&rack, vmodem.Config{
		Dialect:  vmodem.SIMCom,
		Ports:    vmodem.Ports{AT: path("modem"), Audio: path("audio")},
		SIM:      &vmodem.SIM{IMSI: "001010123456789"},
		Coverage: vmodem.Coverage{CS: true},
		OnCall: func(call *vmodem.Call) {
			calls <- call
			answerInband(call, received)
		},
	})
	defer modem.Close()
	require.NoError(t, rack.Err())

	run := harness.IVS(t, "run", "--config", writeFile(t, path("ivs.toml"), fmt.Sprintf(`
		mode = "bench"
		trigger_fifo = "trigger"
		vehicle.vin = %q
		gnss.port = "gnss"
		modem = {port = "modem", audio = "audio"}
		ecall.bench_number = %q`, harness.VIN, benchNumber)))
	unit := harness.Start(t, folder, run...)
	unit.AwaitOutput("ready")
	writeFile(t, path("trigger"), "automatic\n")
	unit.AwaitOutput("msd_acknowledged")
	assert.NotContains(t, unit.Stderr(), "msg=fault")

	call := <-calls
	assert.Equal(t, benchNumber, call.Number)
	message, err := msd.Decode(<-received)
	require.NoError(t, err)
	assert.Equal(t, harness.VIN, message.VIN.String())
	assert.True(t, message.Automatic)
	assert.InDelta(t, msd.Coordinate(52.22123), message.Location.Latitude, 100)
	assert.InDelta(t, msd.Coordinate(-5.2387), message.Location.Longitude, 100)

	// The journal: after a crash it redials the call that it has lost, and answers a call-back.
	unit.Stop(syscall.SIGKILL)
	call.Clear(vmodem.TemporaryFailure)
	unit = harness.Start(t, folder, run...)
	unit.AwaitOutput("resumed")
	// The first acknowledgement may not have reached the disk, and then a call cleared sooner is redialled.
	unit.AwaitOutput("msd_acknowledged kind=automatic")
	(<-calls).Clear(vmodem.NormalClearing)
	unit.AwaitOutput("ended kind=automatic")
	call, err = modem.Ring(benchNumber, nil)
	require.NoError(t, err)
	unit.AwaitOutput("connected kind=callback")
	call.Clear(vmodem.NormalClearing)
	unit.AwaitOutput("ended kind=callback")
	assert.Zero(t, unit.Stop(syscall.SIGTERM))
}

func TestTheTinyGoBuildSaysWhatItLacks(t *testing.T) {
	useTinyGo(t)
	for setting, want := range map[string]string{
		`control_socket = "ivs.sock"`:                                  "control_socket: this build has none",
		`ims = {pcscf = ["127.0.0.1:5060"], imei = "004401521234563"}`: "ims.pcscf: this build has no IMS",
		`modes = "good"`: `did you mean`,
	} {
		config := writeFile(t, filepath.Join(t.TempDir(), "ivs.toml"), "mode = \"bench\"\n"+setting)
		unit := harness.Start(t, "/", harness.IVS(t, "run", "--config", config)...)
		assert.Equal(t, 2, unit.Wait())
		assert.Contains(t, unit.Stderr(), want)
	}
}

func TestTheTinyGoBuildsToolsAgreeWithTheStandardBuilds(t *testing.T) {
	const example = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "drive.nmea"), "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n")
	run := func() (outputs []string) {
		decoded := harness.Run(t, folder, harness.IVS(t, "msd", "decode", "--json", example)...)
		writeFile(t, filepath.Join(folder, "msd.json"), decoded)
		for _, command := range []string{"msd encode msd.json", "msd decode " + example, "gnss --json drive.nmea", "config"} {
			outputs = append(outputs, harness.Run(t, folder, harness.IVS(t, strings.Fields(command)...)...))
		}
		return append(outputs, decoded)
	}
	use(t, dist(t, "ivs-linux-amd64"), "amd64")
	want := run()
	require.Equal(t, example+"\n", strings.ToUpper(want[0]))
	require.Contains(t, want[2], "48.117")
	useTinyGo(t)
	assert.Equal(t, want, run())
}
