//go:build linux

package inside

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
)

// uninstalled purges the package if it is there.
func uninstalled(t *testing.T) {
	inGuest(t)
	if _, err := os.Stat(configPath); err == nil {
		run(t, "dpkg", "--purge", "ivs")
		run(t, "udevadm", "control", "--reload")
	}
}

func TestPackageNeedsNoReboot(t *testing.T) {
	uninstalled(t)
	boardChip.unplug(t)
	boardChip.plug(t)
	plugUSBModem(t)
	require.Equal(t, "root 600", run(t, "stat", "-c", "%G %a", "/dev/"+boardChip.name(t)))
	require.NoDirExists(t, "/dev/ivs")

	assert.Contains(t, run(t, "dpkg", "--install", newPackage), "not started")
	assert.Equal(t, "inactive", newService(t).property("ActiveState"))
	for link, port := range map[string]string{"gnss": "ttyUSB1", "modem": "ttyUSB2"} {
		target, _ := os.Readlink("/dev/ivs/" + link)
		assert.Equal(t, "../"+port, target)
	}
	startService(t, wiring).pinsWork()
}

func TestPackageFromUpgradeToPurge(t *testing.T) {
	uninstalled(t)
	run(t, "dpkg", "--install", oldPackage)
	configure(t, "")
	s := newService(t)
	run(t, "systemctl", "enable", "--now", "ivs")
	t.Cleanup(func() { _ = exec.Command("systemctl", "disable", "--now", "ivs").Run() }) // if the purge was not reached
	s.watch()
	old, pid := s.status().Firmware, s.pid()
	s.trigger(api.KindAutomatic)
	awaitRecord(t) // no PSAP listens

	assert.Contains(t, run(t, "dpkg", "--install", "--force-confold", newPackage), "still running")
	assert.Equal(t, pid, s.pid(), "an upgrade ends no call")
	run(t, "systemctl", "stop", "ivs")
	startPSAP(t)
	run(t, "systemctl", "start", "ivs")
	s.awaitCall(api.KindAutomatic)
	assert.NotEqual(t, old, s.status().Firmware)
	assert.Empty(t, s.fault("storage"))

	run(t, "dpkg", "--purge", "ivs")
	assert.Equal(t, "inactive", s.property("ActiveState"))
	for _, path := range []string{stateDir, "/etc/ivs", "/run/ivs", "/etc/systemd/system/multi-user.target.wants/ivs.service"} {
		_, err := os.Lstat(path)
		assert.ErrorIs(t, err, os.ErrNotExist)
	}
}
