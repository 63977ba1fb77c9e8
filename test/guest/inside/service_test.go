//go:build linux

package inside

import (
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
)

func TestServiceRedialsAfterAKill(t *testing.T) {
	s := startService(t, "")
	startPSAP(t)
	s.trigger(api.KindAutomatic)
	s.awaitCall(api.KindAutomatic)
	s.awaitRestart(s.signal(syscall.SIGKILL))
	s.awaitCall(api.KindAutomatic)
}

// Nothing outside can hang the loop alone, so this stops the whole process.
func TestServiceIsRestartedByTheWatchdog(t *testing.T) {
	s := startService(t, wiring)
	s.trigger(api.KindManual)
	s.expect(api.EventAttempt)
	awaitRecord(t)
	s.awaitRestart(s.signal(syscall.SIGSTOP))
	startPSAP(t)
	s.awaitCall(api.KindManual)
	assert.Contains(t, run(t, "journalctl", "--unit", "ivs", "--grep", "Watchdog"), "Watchdog timeout")
}

func TestServiceCallsWhateverItsFolders(t *testing.T) {
	installed(t)
	startPSAP(t)
	// Each script runs on a small and empty /var.
	for _, c := range []struct {
		name, script string
		faulty       bool
	}{
		{"no state folder", "", false},
		{"a state folder of root's", "mkdir -m 700 lib/ivs", false},
		{"a file in its place", "touch lib/ivs", true},
		{"full", "install -d -o ivs lib/ivs; ! cat /dev/zero >filler", true},
		{"out of inodes", "n=0; while true >$n; do n=$((n+1)); done", true},
		{"read-only", "install -d -o ivs lib/ivs; mount -o remount,ro /var", true},
		{"read-only and empty", "rmdir lib tmp; mount -o remount,ro /var", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			configure(t, wiring)
			require.NoError(t, syscall.Mount("var", "/var", "tmpfs", 0, "size=1M,nr_inodes=32"))
			t.Cleanup(func() { assert.NoError(t, syscall.Unmount("/var", 0)) })
			run(t, "sh", "-c", "cd /var; mkdir lib tmp; "+c.script)

			s := startConfigured(t)
			crash(t)
			s.awaitCall(api.KindAutomatic)
			if c.faulty {
				s.awaitFault("storage", "")
				return
			}
			awaitRecord(t)
			assert.Empty(t, s.fault("storage"))
		})
	}
}

func TestServiceIsConfined(t *testing.T) {
	pid := startService(t, "").property("MainPID")
	status := readFile(t, "/proc/"+pid+"/status")
	assert.Contains(t, status, "CapBnd:\t0000000000003000", "CAP_NET_ADMIN and CAP_NET_RAW alone")
	assert.Contains(t, status, "NoNewPrivs:\t1")
	assert.Contains(t, status, "Seccomp:\t2")
	root := "/proc/" + pid + "/root"
	for _, folder := range []string{"/etc/ivs", "/usr", "/var/lib", "/var/tmp"} {
		assert.ErrorIs(t, os.Mkdir(root+folder+"/new", 0o700), syscall.EROFS, folder)
	}
	writeFile(t, root+"/tmp/private", "")
	assert.NoFileExists(t, "/tmp/private")
}
