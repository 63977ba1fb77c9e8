// Package testenv finds what tests need from outside the repository. What is
// absent skips the test with a reason, or fails it when CI=true.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

// Root returns the repository's top folder.
func Root() string { return root }

// root is found from the folder that a test starts in, since -trimpath leaves no
// path in the binary.
var root = func() string {
	dir, _ := os.Getwd()
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}()

// Shared returns the path of a file or folder in the reference material that
// lies beside the repository, such as Shared(t, "vectors", "msd").
func Shared(tb testing.TB, elem ...string) string {
	tb.Helper()
	path := filepath.Join(append([]string{Root(), "..", "shared"}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "the reference material ../shared/"+filepath.Join(elem...))
	}
	return path
}

// Program returns the path of an outside program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(tb, "the program "+name)
	return ""
}

// Missing ends a test that cannot run without the thing named.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal("this test needs " + what)
	}
	tb.Skip("this test needs " + what)
}

// SkipIfSlowed skips a long computation under the race detector, which has nothing
// new to find there, and with -short. "make test" runs such tests apart.
func SkipIfSlowed(tb testing.TB) {
	tb.Helper()
	info, _ := debug.ReadBuildInfo()
	if testing.Short() || info != nil && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		tb.Skip("this test runs without -race and -short")
	}
}
