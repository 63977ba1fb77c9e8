//go:build linux

package qmi

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// enterNewNamespace moves the test's thread, and so the programs that it starts. The
// thread ends with the test.
func enterNewNamespace(t *testing.T) (fd int) {
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		testenv.Missing(t, "the right to make a network namespace")
	}
	fd, err := unix.Open("/proc/thread-self/ns/net", unix.O_RDONLY|unix.O_CLOEXEC, 0)
	require.NoError(t, err)
	t.Cleanup(func() { unix.Close(fd) })
	return fd
}

// startNetwork starts a PSAP behind the interface wwan0, which is down and has no
// address, and leaves the thread in a namespace that has no other way out.
func startNetwork(t *testing.T, pcscf netip.Prefix, psapLine []string) *harness.Process {
	vehicle := enterNewNamespace(t)
	enterNewNamespace(t)
	link := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "core"}, PeerName: "wwan0", PeerNamespace: netlink.NsFd(vehicle)}
	require.NoError(t, netlink.LinkAdd(link))
	address, err := netlink.ParseAddr(pcscf.String())
	require.NoError(t, err)
	address.Flags = unix.IFA_F_NODAD
	require.NoError(t, netlink.AddrAdd(link, address))
	require.NoError(t, netlink.LinkSetUp(link))
	psap := harness.Start(t, "/", psapLine...)
	psap.AwaitOutput(pcscf.Addr().String())
	require.NoError(t, unix.Setns(vehicle, unix.CLONE_NEWNET))
	return psap
}

const liveConfig = `mode = "live"
state_dir = "state"
control_socket = "ivs.sock"

[vehicle]
vin = %q

[modem]
port = "at"
qmi = "qmi"
interface = "wwan0"
`

// clientsOfAUnit is how many it keeps. It has one more while it reads the IMEI.
const clientsOfAUnit = 7

func TestECallOnABearerRaisedByQMI(t *testing.T) {
	for name, c := range map[string]struct {
		address netip.Prefix
		pcscf   netip.Addr
	}{"IPv4": {address4, pcscf4}, "IPv6": {address6, pcscf6}} {
		t.Run(name, func(t *testing.T) {
			harness.IVS(t) // built while there is a network
			psap := startNetwork(t, netip.PrefixFrom(c.pcscf, c.address.Bits()),
				harness.IVSim(t, "psap", "--console", "off", "--listen", netip.AddrPortFrom(c.pcscf, 5060).String()))

			dir := harness.ShortTempDir(t)
			var rack pty.Rack
			defer rack.Close()
			config := quectel(filepath.Join(dir, "at"), filepath.Join(dir, "qmi"), vmodem.Bearer{Addresses: []netip.Prefix{c.address}, PCSCFs: []netip.Addr{c.pcscf}})
			config.SIM = nil // so that the outcome does not depend on this kernel's ESP
			var raised atomic.Int32
			config.OnBearer = func(e vmodem.BearerEvent) {
				if e.Change == vmodem.Activated && e.Emergency && e.Departure == "" && !e.NoDataPath {
					raised.Add(1)
				}
			}
			device := vmodem.New(&rack, config)
			defer device.Close()

			require.NoError(t, os.WriteFile(filepath.Join(dir, "ivs.toml"), fmt.Appendf(nil, liveConfig, harness.VIN), 0o600))
			start := func() *harness.Unit {
				unit := harness.StartWritten(t, harness.Config{Dir: dir})
				unit.AwaitOutput("QMI is ready")
				return unit
			}
			start().Stop(syscall.SIGKILL)
			require.GreaterOrEqual(t, device.QMIClients(), clientsOfAUnit)
			unit := start()
			unit.Await("the clients of the killed process to be freed", func() bool { return device.QMIClients() == clientsOfAUnit })
			require.Zero(t, raised.Load())

			unit.Ctl("trigger", "automatic")
			unit.AwaitStatus("a connected eCall", func(s api.Status) bool { return s.State == api.StateConnected && s.MSDAcknowledged })
			require.Equal(t, api.DomainIMS, unit.Status().Domain)
			psap.AwaitOutput(harness.VIN)
			require.Positive(t, raised.Load())
		})
	}
}
