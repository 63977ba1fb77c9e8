// Package scenario runs eCall scenarios from a Go test: the real firmware on mock
// hardware, against a simulated modem, network and PSAP, in virtual time.
// docs/scenarios.md describes the text format.
package scenario

import (
	"embed"
	"io/fs"
	"strings"
	"testing"

	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
)

//go:embed builtin
var files embed.FS

// Builtin returns the scenarios that "ivsim run" has built in, as files.
func Builtin() fs.FS {
	folder, _ := fs.Sub(files, "builtin") // the name is valid
	return folder
}

// Check reads a scenario without running it. The error has a line for each mistake,
// beginning with name and the line's number.
func Check(name, text string) error {
	_, err := runner.Parse(name, []byte(text))
	return err
}

// Run runs the scenario in text. If it fails, so does t, with the call flow and what
// was expected against what was seen. Run must not be called in a synctest bubble.
func Run(t *testing.T, text string) {
	t.Helper()
	s, err := runner.Parse("scenario", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	run(t, s)
}

// RunAll runs every *.scenario file in a folder and below it, as parallel subtests.
func RunAll(t *testing.T, folder fs.FS) {
	t.Helper()
	scenarios, err := runner.LoadAll(folder, "")
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range scenarios {
		t.Run(s.Name, func(t *testing.T) {
			t.Parallel()
			run(t, s)
		})
	}
}

func run(t *testing.T, s *runner.Scenario) {
	t.Helper()
	result := s.Run(t, runner.Options{})
	var text strings.Builder
	result.DrawFailure(ladder.On(&text))
	result.Explain(ladder.On(&text))
	switch result.Outcome() {
	case runner.Skipped:
		t.Skip(result.Skip)
	case runner.Failed:
		t.Errorf("\n%s", &text)
	case runner.NotMet:
		t.Logf("not met:\n%s", &text)
	}
}
