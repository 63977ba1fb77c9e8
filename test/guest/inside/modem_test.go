//go:build linux

package inside

import (
	"net/netip"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
)

// The sound device is missing on purpose.
const qmiConfig = `mode = "live"
state_dir = "/var/lib/ivs"
control_socket = "/run/ivs/ivs.sock"

[vehicle]
vin = "ECALLEXAMPLE02020"

[ims]
codecs = ["PCMA"]

[modem]
port = "/dev/ivs/modem"
qmi = "auto"
audio = "/dev/ivs/audio"
`

// startCore starts a PSAP in a network namespace whose only way in is the TUN device.
func startCore(t *testing.T) (tun *os.File) {
	run(t, "modprobe", "tun")
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Open("/proc/thread-self/ns/net")
	require.NoError(t, err)
	defer home.Close()
	require.NoError(t, unix.Unshare(unix.CLONE_NEWNET))
	defer func() { require.NoError(t, unix.Setns(int(home.Fd()), unix.CLONE_NEWNET)) }()

	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	require.NoError(t, err)
	request, err := unix.NewIfreq("core")
	require.NoError(t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	require.NoError(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	tun = os.NewFile(uintptr(fd), "tun")
	t.Cleanup(func() { tun.Close() })
	run(t, "ip", "address", "add", "192.0.2.9/24", "dev", "core")
	run(t, "ip", "link", "set", "core", "up")
	harness.Start(t, "/", "ivsim", "psap", "--console", "off", "--listen", "192.0.2.9:5060").AwaitOutput("192.0.2.9")
	return tun
}

func TestServiceCallsThroughTheKernelsQMIDriver(t *testing.T) {
	installed(t)
	gadget := plugQMIGadget(t)
	gadget.bridge(startCore(t))
	device := vmodem.New(gadget, vmodem.Config{
		Dialect: vmodem.Quectel, Ports: vmodem.Ports{AT: "at", QMI: "qmi"},
		Coverage: vmodem.Coverage{Packet: vmodem.LTE, EMS: true, Area: 1, Cell: 1},
		Emergency: vmodem.Bearer{
			Addresses: []netip.Prefix{netip.MustParsePrefix("192.0.2.2/24")}, PCSCFs: []netip.Addr{netip.MustParseAddr("192.0.2.9")},
		},
	})
	defer device.Close()

	// The second run finds the QMAP links of the first, and must remove them.
	for _, c := range []struct {
		name  string
		muxID int32
	}{{"QMAP", 1}, {"one interface", 0}} {
		t.Run(c.name, func(t *testing.T) {
			device.SetHabits(vmodem.Habits{NoQMAP: c.muxID == 0})
			configure(t, "")
			writeFile(t, configPath, qmiConfig)
			s := startConfigured(t)
			s.awaitFault("modem_audio", "/dev/ivs/audio")
			s.trigger(api.KindAutomatic)
			s.awaitCall(api.KindAutomatic)
			require.Equal(t, api.DomainIMS, s.status().Domain)
			require.Equal(t, c.muxID, gadget.muxID.Load())
			require.Empty(t, s.fault("qmi")+s.fault("bearer"))
		})
	}
}
