//go:build linux

package guest

import (
	"fmt"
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
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/sim/pty"
	"github.com/ecall/ecall/sim/vmodem"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/ipsec/internal/subscriber"
)

func (l *lab) startUnit(f family, imsKeys ...string) *harness.Unit {
	l.configureUnit()
	return harness.StartUnit(l.t, harness.Config{
		PCSCF: []netip.AddrPort{f.pcscf()}, Listen: netip.AddrPortFrom(f.unit, 5062),
		IMS:    strings.Join(imsKeys, "\n"),
		Tables: fmt.Sprintf("[ims.soft_sim]\nimsi = %q\nk = %q\nopc = %q\n", subscriber.IMSI, subscriber.K, subscriber.OPc),
	})
}

func (n *network) awaitRegistrations(unit *harness.Process, count int) {
	n.t.Helper()
	unit.Await(fmt.Sprint(count, " registrations"), func() bool { return len(n.Seen().Protected) >= count })
}

func (n *network) assertMSDs(count int) {
	n.t.Helper()
	msds := n.Seen().MSDs
	require.Len(n.t, msds, count)
	for _, m := range msds {
		assert.Equal(n.t, harness.VIN, m.VIN.String())
	}
}

func TestTheUnitRegistersRekeysAndCompletesAnECall(t *testing.T) {
	eachSuite(t, func(t *testing.T, f family, cipher hal.Cipher) {
		completeECall(t, f, f.name+"-"+string(cipher), "cipher="+string(cipher))
	})
	t.Run("md5", func(t *testing.T) {
		completeECall(t, ipv4, "md5-IPv4-aes-cbc", "md5 cipher=aes-cbc", "offer_md5 = true")
	})
}

// completeECall saves its capture under a name, for tshark.
func completeECall(t *testing.T, f family, name, algorithms string, imsKeys ...string) {
	l := newLab(t)
	capture := l.startCapture()
	n := l.startNetwork(fmt.Sprintf("registrar %s expires=4s, rekey %[1]s", algorithms), "emergency-registrar "+algorithms)
	unit := l.startUnit(f, imsKeys...)
	n.awaitRegistrations(unit.Process, 2)

	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged)
	n.Do("request")
	unit.Await("the second MSD", func() bool { return len(n.Seen().MSDs) == 2 })
	n.Do("clear")
	unit.Expect(api.EventEnded)
	assert.Equal(t, []string{"normal", "normal", "emergency"}, n.Seen().Protected)
	n.assertMSDs(2)
	capture.save(name, n.associations())

	assert.Zero(t, unit.Stop(syscall.SIGTERM))
	assert.Empty(t, states(t))
	assert.Empty(t, policies(t))
}

// discarded counts the packets that came in the clear where a policy wants ESP.
func discarded(t *testing.T) string {
	counters, err := os.ReadFile("/proc/thread-self/net/xfrm_stat")
	require.NoError(t, err)
	return regexp.MustCompile(`XfrmInTmplMismatch.*`).FindString(string(counters))
}

func TestAnUnprotectedBYEDoesNotEndTheCall(t *testing.T) {
	l := newLab(t)
	n, unit := l.startNetwork(), l.startUnit(ipv4)
	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged)
	unit.Await("the ACK", func() bool { return n.Seen().Connected > 0 })

	before := discarded(t)
	require.NoError(t, n.Flush()) // so the network sends in the clear
	n.Do("clear")
	unit.Await("a discarded packet", func() bool { return discarded(t) != before })
	assert.Equal(t, api.StateConnected, unit.Status().State)
}

func TestAssociationsLeftByACrashAreRemoved(t *testing.T) {
	l := newLab(t)
	n, unit := l.startNetwork(), l.startUnit(ipv6)
	n.awaitRegistrations(unit.Process, 1)
	unit.Stop(syscall.SIGKILL)
	stale := states(t)
	require.Len(t, stale, 4)

	unit = harness.StartUnit(t, unit.Config)
	n.awaitRegistrations(unit.Process, 2)
	assert.Len(t, policies(t), 8)
	assert.Len(t, states(t), 4)
	for _, state := range stale {
		assert.Zero(t, packets(t, hal.SA{SPI: uint32(state.Spi)}))
	}
}

// startLiveUnit starts a unit whose modem grants these bearers. Live mode is safe here:
// the modem is virtual, and the guest has no way out.
func startLiveUnit(t *testing.T, normal, emergency vmodem.Bearer) *harness.Unit {
	config, rack := harness.Config{Dir: harness.ShortTempDir(t)}, new(pty.Rack)
	t.Cleanup(func() { rack.Close() })
	modem := vmodem.New(rack, vmodem.Config{
		Ports:    vmodem.Ports{AT: filepath.Join(config.Dir, "modem")},
		SIM:      &vmodem.SIM{IMSI: subscriber.IMSI, K: key(subscriber.K), OPc: key(subscriber.OPc)},
		Coverage: vmodem.Coverage{Packet: vmodem.LTE, EMS: true, VoIMS: true},
		Normal:   normal, Emergency: emergency,
	})
	t.Cleanup(func() { modem.Close() })
	require.NoError(t, os.WriteFile(filepath.Join(config.Dir, "ivs.toml"), fmt.Appendf(nil, `
		mode = "live"
		state_dir = "state"
		control_socket = "ivs.sock"
		vehicle.vin = %q
		modem = {port = "modem", interface = %q}`, harness.VIN, unitInterface), 0o600))
	return harness.StartWritten(t, config)
}

func TestALiveUnitCallsOverTheModemsBearers(t *testing.T) {
	l := newLab(t)
	before := footprint(t)
	n := l.startNetwork("psap answer clear=1s")
	unit := startLiveUnit(t, ipv4.bearer(ipv4.unit), ipv6.bearer(ipv6.unit))
	n.awaitRegistrations(unit.Process, 1)
	unit.Ctl("trigger", "automatic")
	unit.Await("the end of the call", func() bool { return n.Seen().Ended > 0 })
	assert.Equal(t, []string{"normal", "emergency"}, n.Seen().Protected)
	n.assertMSDs(1)
	assert.Equal(t, ipv6.unit, n.associations()[4].Src.Addr(), "the emergency registration's bearer")

	assert.Zero(t, unit.Stop(syscall.SIGTERM))
	assert.Equal(t, before, footprint(t))
	assert.Empty(t, states(t))
}
