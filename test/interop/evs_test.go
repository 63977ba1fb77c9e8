package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/internal/harness"
)

// evsStandIn is a script that runs the stand-in as a real process, and notes each process ID.
// Each process ends after so many requests. The self-test takes 52.
type evsStandIn string

func newEVSStandIn(t *testing.T, requests int) evsStandIn {
	path := filepath.Join(t.TempDir(), "evs-stand-in")
	script := fmt.Sprintf("#!/bin/sh\necho $$ >>\"$0.started\"\ndd bs=4096 count=%d | %s\n", requests, strings.Join(harness.IVSim(t, "evs-stand-in"), " "))
	require.NoError(t, os.WriteFile(path, []byte(script), 0o755))
	return evsStandIn(path)
}

func (s evsStandIn) started() (pids []int) {
	text, _ := os.ReadFile(string(s) + ".started") // it is made by the first
	for line := range strings.Lines(string(text)) {
		if pid, err := strconv.Atoi(strings.TrimSpace(line)); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

// The scenarios run the stand-in in memory. This shows the same with processes and pipes.
func TestADyingEVSHelperDoesNotEndTheCall(t *testing.T) {
	t.Parallel()
	helper, address := newEVSStandIn(t, 70), harness.FreeAddr(t, harness.IPv4)
	psap := harness.Start(t, t.TempDir(), harness.IVSim(t, "psap", "--console", "off", "--listen", address.String(),
		"--evs-helper", string(newEVSStandIn(t, 1e6)))...)
	psap.AwaitPort("tcp", address.Port())
	config := through(address)
	config.IMS = fmt.Sprintf("evs_helper = %q", helper)
	unit := harness.StartUnit(t, config)
	unit.Await("the end of the self-test", func() bool {
		pids := helper.started()
		return len(pids) == 1 && syscall.Kill(pids[0], 0) != nil
	})

	unit.Ctl("trigger", "automatic")
	unit.Expect(api.EventMSDAcknowledged)
	assert.Equal(t, "evs", unit.Expect(api.EventFault).Item)
	psap.AwaitOutput("connected: EVS")
	psap.AwaitOutput("--> INVITE sip:")
	assert.GreaterOrEqual(t, len(helper.started()), 3, "it is restarted before the codec is changed")
	assert.Equal(t, api.StateConnected, unit.Status().State)

	assert.Zero(t, unit.Stop(syscall.SIGTERM))
	for _, pid := range helper.started() {
		assert.ErrorIs(t, syscall.Kill(pid, 0), syscall.ESRCH, "a helper is left")
	}
}
