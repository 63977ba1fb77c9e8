//go:build linux

// Package guest boots Debian's kernel and systemd in QEMU, and runs the tests of
// the folder "inside" there. "make test-guest" makes the image and runs this.
//
// The tests inside all share one boot, but for those named TestStep. Each of them
// is one boot of a test here.
package guest

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
)

var (
	picked    = flag.String("guest.run", "", "run only the tests that match, here or inside")
	coldBoots = flag.Int("guest.boots", 10, "the number of cold boots")
	steady    = flag.Bool("guest.steady", false, "count time in instructions, so that the load of the host does not show")
)

func TestInAGuest(t *testing.T) {
	image := findImage(t)
	isPicked := regexp.MustCompile(*picked).MatchString
	inside := slices.DeleteFunc(strings.Fields(harness.Run(t, "/", image.tests(), "-test.list", "^Test")), func(name string) bool {
		return strings.HasPrefix(name, "TestStep") || !isPicked(name)
	})
	reboots := isPicked("ColdBoots") || isPicked("PowerCut")
	require.True(t, reboots || len(inside) > 0, "no test matches %q", *picked)

	if len(inside) > 0 {
		t.Run("OneBoot", func(t *testing.T) { image.copy(t).boot(t, inside...) })
	}
	if !reboots {
		return
	}
	installed := image.copy(t)
	if !t.Run("Install", func(t *testing.T) { installed.boot(t, "TestStepInstall") }) {
		return
	}
	if isPicked("ColdBoots") {
		for i := range *coldBoots {
			t.Run(fmt.Sprint("ColdBoots/", i+1), func(t *testing.T) { installed.copy(t).boot(t, "TestStepCrashAtBoot") })
		}
	}
	if isPicked("PowerCut") {
		t.Run("PowerCut", func(t *testing.T) {
			board := installed.copy(t)
			board.boot(t, "TestStepCall")
			board.boot(t, "TestStepResume")
		})
	}
}
