package commands

import (
	"bufio"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/ecall/ecall/internal/paste"
	"github.com/ecall/ecall/sim/internal/report"
)

// deviceFiles are the files that tell of somebody's device.
type deviceFiles struct {
	junit, page string
	writers     []func(report.Device) error
}

func (f *deviceFiles) declare(flags *flag.FlagSet) {
	flags.StringVar(&f.junit, "junit", "", "write the verdicts to this `FILE` as JUnit XML")
	flags.StringVar(&f.page, "report", "", "write verdicts, call flows and MSDs to this HTML `FILE`")
}

// create makes the files at the start, so that a wrong path is told at once.
func (f *deviceFiles) create() error {
	return errors.Join(f.createOne(f.junit, report.Device.JUnit), f.createOne(f.page, report.Device.Page))
}

func (f *deviceFiles) createOne(path string, write func(report.Device, io.Writer) error) error {
	if path == "" {
		return nil
	}
	if startsAsCapture(path) { // the flag's own value was forgotten
		return fmt.Errorf("%s is a capture, and would be overwritten", path)
	}
	file, err := createResult(path)
	if err != nil {
		return err
	}
	f.writers = append(f.writers, func(d report.Device) error {
		buffer := bufio.NewWriter(file)
		return cmp.Or(write(d, buffer), buffer.Flush(), file.Close())
	})
	return nil
}

func startsAsCapture(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := bufio.NewReader(file).Peek(4)
	return paste.IsCapture(head)
}

func (f *deviceFiles) write(d report.Device) (err error) {
	for _, write := range f.writers {
		err = errors.Join(err, write(d))
	}
	return err
}
