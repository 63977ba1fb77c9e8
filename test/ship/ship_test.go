//go:build linux

// Package ship tests what "make dist" and "make tinygo" produce, as its users
// would meet it. "make test-ship" builds both and runs this.
package ship

import (
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func TestMain(m *testing.M) { harness.Main(m) }

// dist returns the path of the one shipped file that matches a pattern.
func dist(t *testing.T, pattern string) string {
	t.Helper()
	folder := os.Getenv("IVS_DIST")
	if folder == "" {
		t.Skip(`"make test-ship" runs this test`)
	}
	paths, err := filepath.Glob(filepath.Join(folder, pattern))
	require.NoError(t, err)
	require.Len(t, paths, 1, pattern)
	return paths[0]
}

var emulators = map[string]string{"arm": "qemu-arm", "arm64": "qemu-aarch64", "amd64": "qemu-x86_64"}

// use has the harness run a binary, under an emulator if it is foreign.
func use(t *testing.T, binary, goarch string) {
	runner := ""
	if goarch != runtime.GOARCH {
		runner = testenv.Program(t, emulators[goarch])
	}
	t.Setenv("IVS_BINARY", binary)
	t.Setenv("IVS_RUNNER", runner)
}

// completeECall has the binary in use call SIPp, which checks the INVITE.
func completeECall(t *testing.T) {
	psap := harness.StartPSAP(t, "udp", harness.IPv4, harness.WholeCall)
	unit := harness.StartUnit(t, harness.Config{PCSCF: []netip.AddrPort{psap.Addr}})
	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventTriggered, api.EventAttempt, api.EventMSDAcknowledged, api.EventEnded)
	assert.Equal(t, 1, unit.Count(api.EventConnected))
	assert.Zero(t, psap.Wait(), "SIPp's verdict")
	assert.Zero(t, unit.Stop(syscall.SIGTERM))
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(data)
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}
