//go:build linux

// Package ipsec boots Debian's kernel in QEMU, runs the tests of the folder
// "guest" on it, and has tshark decrypt what they captured. "make test-ipsec"
// makes the image and runs this.
package ipsec

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

var guestRun = flag.String("guest.run", "", "run only the guest's tests that match")

func TestOnARealKernel(t *testing.T) {
	image := os.Getenv("IVS_GUEST_IMAGE")
	if image == "" {
		t.Skip(`"make test-ipsec" runs this test`)
	}
	captures, err := filepath.Glob(filepath.Join(runGuest(t, image), "*.pcap"))
	require.NoError(t, err)
	if *guestRun == "" {
		require.Len(t, captures, 7, "one for each IP version and cipher, and one with HMAC-MD5")
	}
	for _, capture := range captures {
		name := strings.TrimSuffix(capture, ".pcap")
		t.Run(filepath.Base(name), func(t *testing.T) {
			t.Parallel()
			checkCapture(t, name)
		})
	}
}

// failureLine finds what failed and where, to be repeated after the console's many pages.
var failureLine = regexp.MustCompile(`(--- FAIL:|panic:|Error:|\w+_test\.go:\d+:) [^\r\n]*`)

// runGuest returns the folder of the guest's results. The guest has no network card.
func runGuest(t *testing.T, image string) string {
	results := filepath.Join(image, "results")
	require.NoError(t, os.RemoveAll(results))
	require.NoError(t, os.Mkdir(results, 0o755))
	archive := filepath.Join(t.TempDir(), "results.tgz")

	console, err := exec.CommandContext(t.Context(), testenv.Program(t, "qemu-system-x86_64"),
		"-m", "1024", "-nodefaults", "-display", "none", "-nic", "none", "-no-reboot",
		"-serial", "stdio", "-serial", "file:"+archive,
		"-kernel", filepath.Join(image, "kernel"), "-initrd", filepath.Join(image, "initrd"),
		"-append", "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off cryptomgr.notests RUN="+*guestRun,
	).CombinedOutput()
	t.Log(strings.ReplaceAll(string(console), "\r", ""))
	require.NoError(t, err)
	output(t, "tar", "-xzf", archive, "-C", results)

	require.True(t, strings.Contains(string(console), "the tests ended with status 0"),
		"the guest's tests failed:\n%s", bytes.Join(failureLine.FindAll(console, -1), []byte("\n")))
	require.False(t, strings.Contains(string(console), "--- SKIP"), "the guest skipped a test")
	return results
}
