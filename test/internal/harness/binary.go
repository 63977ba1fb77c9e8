// Package harness runs the real ivs binary and outside programs on loopback, for
// tests. Whatever a function starts is stopped when its test ends, and what it
// printed is shown if the test failed.
//
// The binary is built once, with the tags and the race detector of the test run.
// IVS_BINARY names one to use instead, and IVS_RUNNER a command to put before
// it, such as "qemu-arm". A package's TestMain calls [Main].
package harness

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

var (
	buildDir   string
	makeDir    = sync.OnceValue(func() (err error) { buildDir, err = os.MkdirTemp("", "ivs-build"); return err })
	buildIVS   = sync.OnceValues(func() (string, error) { return build("ivs") })
	buildIVSim = sync.OnceValues(func() (string, error) { return build("ivsim") })
)

// Main runs the tests and removes the binaries that they built.
func Main(m *testing.M) {
	m.Run()
	if buildDir != "" {
		os.RemoveAll(buildDir)
	}
}

// IVS returns the command line that runs ivs with args.
func IVS(t testing.TB, args ...string) []string {
	t.Helper()
	binary := os.Getenv("IVS_BINARY")
	if binary == "" {
		var err error
		binary, err = buildIVS()
		require.NoError(t, err)
	}
	_, err := os.Stat(binary) // which also ties go test's cache to it
	require.NoError(t, err)
	return slices.Concat(strings.Fields(os.Getenv("IVS_RUNNER")), []string{binary}, args)
}

// IVSim returns the command line that runs a fresh build of ivsim with args.
func IVSim(t testing.TB, args ...string) []string {
	t.Helper()
	binary, err := buildIVSim()
	require.NoError(t, err)
	return append([]string{binary}, args...)
}

func build(program string) (string, error) {
	if err := makeDir(); err != nil {
		return "", err
	}
	binary := filepath.Join(buildDir, program)
	if _, err := goCommand(program, "build", "-buildvcs=false", "-o", binary); err != nil {
		return "", err
	}
	return binary, touchSources(program)
}

// touchSources reads the binary's source folders, so that go test does not give
// a cached result once one of them has changed.
func touchSources(program string) error {
	folders, err := goCommand(program, "list", "-deps", "-f", "{{with .Module}}{{if .Main}}{{$.Dir}}{{end}}{{end}}")
	for folder := range strings.Lines(folders) {
		_, _ = os.ReadDir(strings.TrimSpace(folder)) // only the attempt matters
	}
	return err
}

// goCommand runs a go command on a program with this test's own build flags.
func goCommand(program, verb string, args ...string) (string, error) {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if slices.Contains([]string{"-tags", "-race", "-trimpath"}, setting.Key) {
				args = append(args, setting.Key+"="+setting.Value)
			}
		}
	}
	command := exec.Command("go", slices.Concat([]string{verb}, args, []string{"./cmd/" + program})...)
	command.Dir = testenv.Root()
	output, err := command.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("go %s: %w\n%s", verb, err, output)
	}
	return string(output), nil
}
