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

	"github.com/ecall/ecall/sim/internal/timeline"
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
		text := strings.Join(s.texts, ", ")
		if kind == timeline.Verdict {
			text = "a [check](psap.md#the-checks)"
		}
		if len(s.then) > 0 {
			text += "; then " + strings.Join(s.then, ", ")
		}
		out.WriteString(tableRow("`"+string(kind)+"`", sentence(s.summary), text, strings.Join(s.fields, ", ")))
	}
	return out.String() + valueTable()
}

// namedSubjects has all that takes conditions, by the words that a scenario has for it.
func namedSubjects() map[string]*subject {
	all := map[string]*subject{"check status": statusSubject, "check lamps": lampSubject, "check storage": storageSubject, "check modem": modemSubject}
	for kind, s := range subjects {
		all[string(kind)] = s
	}
	return all
}

// valueTable has a row for each closed set of words, with the fields that hold it.
func valueTable() string {
	var sets []string
	holders, all := map[string][]string{}, namedSubjects()
	for _, name := range slices.Sorted(maps.Keys(all)) {
		for _, field := range all[name].fields {
			if set := strings.Join(all[name].values[field].words, ", "); set != "" {
				if holders[set] = append(holders[set], "`"+name+" "+field+"`"); len(holders[set]) == 1 {
					sets = append(sets, set)
				}
			}
		}
	}
	var out strings.Builder
	out.WriteString("\nA value that a field cannot have is a mistake in the file, as is a word for a number, or a header's name that is nearly a known one.\n")
	out.WriteString("\n| Field | Values |\n|---|---|\n")
	for _, set := range sets {
		out.WriteString(tableRow(strings.Join(holders[set], ", "), set))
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
