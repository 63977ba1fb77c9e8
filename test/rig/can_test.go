//go:build linux

package rig

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func hashOf(t *testing.T, path string) string {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return fmt.Sprintf("%x", sha256.Sum256(content))
}

func TestScapyDiagnosesAndCanmatrixCrashes(t *testing.T) {
	python := testenv.Program(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import can, canmatrix, scapy, serial").Run() != nil {
		testenv.Missing(t, "python3-can, python3-canmatrix, python3-scapy and python3-serial")
	}
	r := startRig(t)
	unit := r.startUnit()
	unit.Ctl("set", "--battery", "low")
	r.do("can occupants=4")
	script := func(name string) string {
		return harness.Run(t, r.folder, python, filepath.Join(testenv.Root(), "test", "rig", "testdata", name))
	}

	answers := script("tester.py")
	for _, want := range []string{
		"vin " + harness.VIN,
		"hashes fd01" + hashOf(t, fmt.Sprintf("/proc/%d/exe", unit.PID())) + "fd02" + hashOf(t, filepath.Join(r.folder, "ivs.toml")),
		"9e320089",
		"reset serviceNotSupported",
		"test-call serviceNotSupportedInActiveSession",
		"session extendedDiagnosticSession",
		"self-test RoutineControlPositiveResponse",
	} {
		assert.Contains(t, answers, want)
	}

	r.do("can airbag=silent")
	script("airbag.py")
	unit.Expect(api.EventMSDAcknowledged)
	assert.Regexp(t, `(?si)automatic.*occupants +4.*-37.*\b12\b`, r.Stdout())
}

func TestTheDoctorShowsTheSignals(t *testing.T) {
	r := startRig(t)
	r.do("can occupants=1")
	r.do("drive speed=50")
	doctor := harness.Start(t, r.folder, harness.IVS(t, "doctor", "--config", "ivs.toml")...)
	doctor.Wait()
	for _, want := range []string{
		`crash: Airbag.CrashState = 0 "None": no`, `ignition: Body.Ignition = 4 "Run": yes`, "speed: Wheels.Speed = 50 km/h",
		`delta_v_x: Airbag.DeltaVX = -2048 "Not available": unknown`, `occupants: Seats.Passenger = 2 "Empty": counts 0`,
	} {
		assert.Contains(t, doctor.Stdout(), want)
	}
}
