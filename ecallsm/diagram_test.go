package ecallsm

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const statesDoc = "../docs/states.md"

// box returns the box of the overview that holds p.
func box(p Phase) string {
	switch {
	case p.Connected():
		return "connected"
	case p == OpeningBearer, p == Registering, p == Calling, p == Ringing:
		return "attempt"
	default:
		return string(p)
	}
}

// draw returns the arrows inside one box, or between the boxes if inside is empty.
func draw(edges map[edge]bool, inside string) string {
	labels := map[string][]string{}
	for e := range edges {
		from, to := box(e.from), box(e.to)
		switch {
		case inside == "" && from != to:
		case from == inside && to == inside:
			from, to = string(e.from), string(e.to)
		default:
			continue
		}
		arrow := from + " --> " + to
		labels[arrow] = append(labels[arrow], e.label)
	}
	text := "```mermaid\nstateDiagram-v2\n"
	for _, arrow := range slices.Sorted(maps.Keys(labels)) {
		slices.Sort(labels[arrow])
		text += fmt.Sprintf("    %s: %s\n", arrow, strings.Join(slices.Compact(labels[arrow]), ", "))
	}
	return text + "```\n"
}

func checkDiagrams(t *testing.T, edges map[edge]bool) {
	saved, err := os.ReadFile(statesDoc)
	require.NoError(t, err)
	doc := string(saved)
	for _, inside := range []string{"", "attempt", "connected"} {
		marker := "<!-- drawn by the tests: " + cmp.Or(inside, "overview") + " -->\n"
		diagram := regexp.MustCompile("(?s)" + marker + "```mermaid\n.*?```\n")
		require.Regexp(t, diagram, doc)
		doc = diagram.ReplaceAllLiteralString(doc, marker+draw(edges, inside))
	}
	if *update {
		require.NoError(t, os.WriteFile(statesDoc, []byte(doc), 0o644))
		return
	}
	require.Equal(t, doc, string(saved), "the diagrams are stale; run: go test ./ecallsm -update")
}
