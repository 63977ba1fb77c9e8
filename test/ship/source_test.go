//go:build linux

package ship

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// clone returns a copy of the last commit, with nothing beside it.
func clone(t *testing.T) string {
	dist(t, "SHA256SUMS") // as slow as the tests that need it
	folder := filepath.Join(t.TempDir(), "ecall")
	harness.Run(t, "/", "git", "clone", "--quiet", "--depth", "1", "file://"+testenv.Root(), folder)
	return folder
}

// goCommand runs go, which can take longer than the harness waits.
func goCommand(t *testing.T, folder string, args ...string) {
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Dir = folder
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
}

func TestGoInstallCompletesAnECall(t *testing.T) {
	source, bin := clone(t), t.TempDir()
	t.Setenv("GOBIN", bin)
	t.Setenv("CGO_ENABLED", "0")
	goCommand(t, source, "install", "-trimpath", "./cmd/ivs", "./cmd/ivsim")
	use(t, filepath.Join(bin, "ivs"), runtime.GOARCH)
	completeECall(t)
	assert.NotEmpty(t, harness.Run(t, "/", filepath.Join(bin, "ivsim"), "list"))
}

func TestAnotherModuleImportsMSDAndInband(t *testing.T) {
	source, folder := clone(t), t.TempDir()
	writeFile(t, filepath.Join(folder, "main.go"), readFile(t, "testdata", "consumer.go"))
	writeFile(t, filepath.Join(folder, "go.sum"), readFile(t, source, "go.sum"))
	goCommand(t, folder, "mod", "init", "example.com/consumer")
	goCommand(t, folder, "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+source)
	goCommand(t, folder, "build", "-mod=mod", "-trimpath")
	assert.Equal(t, harness.VIN+"\n", harness.Run(t, folder, "./consumer"))
}
