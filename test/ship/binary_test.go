//go:build linux

package ship

import (
	"debug/elf"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/internal/harness"
)

func assertStatic(t *testing.T, binary string, machine elf.Machine) {
	file, err := elf.Open(binary)
	require.NoError(t, err)
	defer file.Close()
	assert.Equal(t, machine, file.Machine)
	for _, segment := range file.Progs {
		assert.NotContains(t, []elf.ProgType{elf.PT_INTERP, elf.PT_DYNAMIC}, segment.Type)
	}
}

func TestEachBinaryCompletesAnECall(t *testing.T) {
	for _, target := range []struct {
		name, goarch string
		machine      elf.Machine
	}{{"armv7", "arm", elf.EM_ARM}, {"arm64", "arm64", elf.EM_AARCH64}, {"amd64", "amd64", elf.EM_X86_64}} {
		t.Run(target.name, func(t *testing.T) {
			binary := dist(t, "ivs-linux-"+target.name)
			assertStatic(t, binary, target.machine)
			use(t, binary, target.goarch)
			version := harness.Run(t, "/", harness.IVS(t, "version")...)
			assert.Contains(t, version, "linux/"+target.goarch+")")
			assert.Contains(t, version, "AMR-WB")
			completeECall(t)
		})
	}
}

func TestChecksums(t *testing.T) {
	sums := dist(t, "SHA256SUMS")
	verdicts := harness.Run(t, filepath.Dir(sums), "sha256sum", "--check", "--strict", sums)
	assert.Equal(t, 3, strings.Count(verdicts, "ivs-linux-"))
	assert.Equal(t, 3, strings.Count(verdicts, ".deb: OK"))
}
