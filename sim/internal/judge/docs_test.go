package judge

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the list of checks in docs/psap.md")

func TestManualListsEveryCheck(t *testing.T) {
	const manual = "../../../docs/psap.md"
	var list strings.Builder
	group := ""
	for _, name := range slices.Sorted(slices.Values(CheckNames())) {
		separator := ", "
		if prefix, _, _ := strings.Cut(name, "."); prefix != group {
			group, separator = prefix, "\n- "
		}
		fmt.Fprintf(&list, "%s`%s`", separator, name)
	}
	text, err := os.ReadFile(manual)
	require.NoError(t, err)
	require.Contains(t, string(text), "<!-- checks -->")
	current := regexp.MustCompile(`(?s)<!-- checks -->.*?<!-- end -->`).
		ReplaceAllLiteralString(string(text), "<!-- checks -->\n"+list.String()+"\n\n<!-- end -->")
	if *update {
		require.NoError(t, os.WriteFile(manual, []byte(current), 0o644))
		return
	}
	require.Equal(t, current, string(text), "run go test ./sim/internal/judge -update")
}

func TestEveryBasisNamesACheck(t *testing.T) {
	for start := range strings.FieldsSeq(strings.Join(slices.Collect(maps.Values(checksOn)), " ")) {
		assert.True(t, slices.ContainsFunc(CheckNames(), func(name string) bool { return strings.HasPrefix(name, start) }), start)
	}
}
