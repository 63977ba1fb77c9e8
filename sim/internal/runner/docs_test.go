package runner

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the tables in docs/scenarios.md")

const manual = "../../../docs/scenarios.md"

func tableRow(cells ...string) string {
	for i := range cells {
		cells[i] = strings.ReplaceAll(cells[i], "|", `\|`)
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}

func sentence(text string) string {
	if text[0] == '`' {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

func stepTables() string {
	var out strings.Builder
	for _, group := range stepGroups() {
		fmt.Fprintf(&out, "\n### %s\n\n| Step | Means |\n|---|---|\n", group.heading)
		for _, kind := range group.kinds {
			summary := sentence(kind.summary)
			if kind.role == describes {
				summary = "*Set-up.* " + summary
			}
			out.WriteString(tableRow("`"+strings.TrimSpace(kind.name+" "+kind.args)+"`", summary))
		}
	}
	return out.String()
}

func kindTable() string {
	var out strings.Builder
	out.WriteString("\n| Kind | Is | Its text begins with | Fields |\n|---|---|---|---|\n")
	for _, kind := range slices.Sorted(maps.Keys(subjects)) {
		s := subjects[kind]
		out.WriteString(tableRow("`"+string(kind)+"`", sentence(s.summary), strings.Join(s.texts, ", "), strings.Join(s.fields, ", ")))
	}
	return out.String()
}

func TestManualListsEveryStep(t *testing.T) {
	text, err := os.ReadFile(manual)
	require.NoError(t, err)
	current := string(text)
	for name, table := range map[string]string{"steps": stepTables(), "kinds": kindTable()} {
		section := regexp.MustCompile(`(?s)<!-- ` + name + ` -->.*?<!-- end -->`)
		current = section.ReplaceAllLiteralString(current, "<!-- "+name+" -->\n"+table+"\n<!-- end -->")
	}
	if *update {
		require.NoError(t, os.WriteFile(manual, []byte(current), 0o644))
		return
	}
	require.Equal(t, current, string(text), "run go test ./sim/internal/runner -run Manual -update")
}

func TestManualsExamplePasses(t *testing.T) {
	text, err := os.ReadFile(manual)
	require.NoError(t, err)
	require.Empty(t, play(t, strings.Split(string(text), "```")[1]).Failures)
}
