// Package report writes the results of scenarios, and the transcripts of somebody's
// device, to files: JUnit XML, a capture, an HTML page and a picture.
package report

import (
	"io"
	"strings"

	"github.com/ecall/ecall/sim/internal/ladder"
	"github.com/ecall/ecall/sim/internal/runner"
	"github.com/ecall/ecall/sim/internal/timeline"
	"github.com/ecall/ecall/sim/internal/view"
)

// Report takes results one at a time, so that their packets and sound need not be kept.
type Report interface {
	Add(*runner.Result)
	// Finish writes what is left.
	Finish() error
}

// explanation is expected against seen, as the terminal has it.
func explanation(result *runner.Result) string {
	var text strings.Builder
	result.Explain(ladder.On(&text))
	return text.String()
}

type picture struct {
	out     io.Writer
	entries []timeline.Entry
}

// Picture draws the call flows one below the other, as SVG.
func Picture(out io.Writer) Report { return &picture{out: out} }

func (p *picture) Add(result *runner.Result) { p.entries = append(p.entries, result.Story()...) }

func (p *picture) Finish() error {
	_, err := io.WriteString(p.out, view.Picture(p.entries))
	return err
}
