//go:build linux

// Package inside holds the tests that run as root in the guest of "make test-guest".
// They install packages, mount file systems and unplug devices, so each begins with
// startService or inGuest, which skip it on any other machine.
package inside

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
)

const (
	// patience bounds every wait, on an emulator on a loaded host.
	patience = 90 * time.Second

	newPackage = "/opt/tests/ivs.deb"
	oldPackage = "/opt/tests/old.deb"
)

func inGuest(t *testing.T) {
	if os.Getenv("IVS_GUEST") == "" {
		t.Skip(`this test runs in the guest of "make test-guest"`)
	}
}

// run runs a command that must succeed, and returns all that it printed.
func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	output, err := exec.Command(name, args...).CombinedOutput()
	require.NoError(t, err, "%s %s\n%s", name, strings.Join(args, " "), output)
	return strings.TrimSpace(string(output))
}

func await(t *testing.T, what string, met func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !met(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.TrimSpace(string(content))
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(content), 0o644))
}

// installed installs the package unless it is there.
func installed(t *testing.T) {
	inGuest(t)
	if _, err := os.Stat("/usr/bin/ivs"); err != nil {
		run(t, "dpkg", "--install", newPackage)
	}
}

// startPSAP starts "ivsim psap" where the service calls.
func startPSAP(t *testing.T) *harness.Process {
	psap := harness.Start(t, "/", "ivsim", "psap", "--console", "off")
	psap.AwaitPort("udp", 5060)
	return psap
}
