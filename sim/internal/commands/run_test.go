package commands

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/cli"
)

func runBench(t *testing.T, command cli.Command, args ...string) (status int, out, messages string) {
	t.Helper()
	var stdout, stderr strings.Builder
	status = cli.Run(t.Context(), command, cli.Streams{Out: &stdout, Err: &stderr}, args)
	return status, stdout.String(), stderr.String()
}

func TestRunGivesEachExitStatus(t *testing.T) {
	folder := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(folder, name+".scenario")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	_, text, _ := runBench(t, listCommand(), "--text", "msd-update")
	write("copy", text)
	status, out, _ := runBench(t, runCommand(), folder, "21.3")
	assert.Equal(t, cli.ExitDone, status)
	assert.Contains(t, out, "copy")
	assert.Contains(t, out, "21.3-no-answer")

	status, out, _ = runBench(t, runCommand(), write("failing", "power on\nexpect event connected within 1s"))
	assert.Equal(t, cli.ExitFailed, status)
	assert.Contains(t, out, "failing.scenario:2, at 2s")

	status, out, messages := runBench(t, runCommand(), write("mistaken", "power on\n\ncrsh"), "msd-updat")
	assert.Equal(t, cli.ExitUsage, status)
	assert.Empty(t, out)
	assert.Contains(t, messages, `mistaken.scenario:3: unknown step "crsh"; did you mean "crash"?`)
	assert.Contains(t, messages, "did you mean msd-update?")
}

func TestDemoShowsBothWays(t *testing.T) {
	status, out, _ := runBench(t, demoCommand())
	assert.Equal(t, cli.ExitDone, status)
	assert.Regexp(t, `(?s)INVITE urn:service:sos.ecall.automatic.*in the INVITE.*ECALLEXAMPLE02020.*503.*in-band.*in the call's audio`, out)
}
