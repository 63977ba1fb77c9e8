package uds

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/test/testenv"
)

func TestTheDocsListEachCodeOnce(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "vehicle-bus.md"))
	require.NoError(t, err)
	for item, code := range dtcs {
		assert.Contains(t, string(page), fmt.Sprintf("| `%X` | `%s` |", code, item))
	}
	assert.Len(t, slices.Compact(slices.Sorted(maps.Values(dtcs))), len(dtcs), "two items share a code")
}
