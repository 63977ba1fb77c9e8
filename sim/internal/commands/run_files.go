package commands

import (
	"bufio"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/ecall/ecall/sim/internal/report"
	"github.com/ecall/ecall/sim/internal/runner"
)

// reportFiles are the files that a run writes.
type reportFiles struct {
	junit, capture, page, picture string

	reports []report.Report
	closers []func() error
}

func (f *reportFiles) declare(flags *flag.FlagSet) {
	flags.StringVar(&f.junit, "junit", "", "write the verdicts to this `FILE` as JUnit XML")
	flags.StringVar(&f.capture, "pcap", "", "write SIP and RTP to this `FILE` for Wireshark")
	flags.StringVar(&f.page, "report", "", "write verdicts, call flows, MSDs and in-band plots to this HTML `FILE`")
	flags.StringVar(&f.picture, "svg", "", "draw the call flow in this SVG `FILE`")
}

func (f *reportFiles) options() runner.Options {
	return runner.Options{Packets: f.capture != "", Audio: f.page != ""}
}

// create makes the files before the run, so that a wrong path is told at once.
func (f *reportFiles) create(scenarios int) error {
	return errors.Join(
		f.createOne(f.junit, report.JUnit), f.createOne(f.capture, report.Capture), f.createOne(f.picture, report.Picture),
		f.createOne(f.page, func(out io.Writer) report.Report { return report.Page(out, scenarios) }))
}

func (f *reportFiles) createOne(path string, begin func(io.Writer) report.Report) error {
	if path == "" {
		return nil
	}
	file, err := createResult(path)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(file)
	r := begin(buffer)
	f.reports = append(f.reports, r)
	f.closers = append(f.closers, func() error { return cmp.Or(r.Finish(), buffer.Flush(), file.Close()) })
	return nil
}

// createResult makes a file, and its folder.
func createResult(path string) (*os.File, error) {
	if strings.EqualFold(filepath.Ext(path), runner.Extension) { // the flag's own value was forgotten
		return nil, fmt.Errorf("%s is a scenario, and would be overwritten", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	return os.Create(path)
}

func (f *reportFiles) add(result *runner.Result) {
	for _, r := range f.reports {
		r.Add(result)
	}
}

func (f *reportFiles) close() (err error) {
	for _, closeFile := range f.closers {
		err = errors.Join(err, closeFile())
	}
	return err
}
