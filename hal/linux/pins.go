package linux

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/warthog618/go-gpiocdev/uapi"
	"periph.io/x/conn/v3/gpio"
)

const chipPaths = "/dev/gpiochip*"

// Pins finds lines on the GPIO character devices of Linux 5.10 and later: by the
// name that gpioinfo shows ("GPIO17"), or by a chip's name or label and an offset
// ("gpiochip0:17"). It implements hal.Pins. It looks afresh each time, so a chip
// may come late, or go and return.
type Pins struct{}

// Input implements hal.Pins. The pin is a hal.TimedPin.
func (Pins) Input(name string) (gpio.PinIn, error) { return findLine(name) }

// Output implements hal.Pins. The pin is an io.Closer.
func (Pins) Output(name string) (gpio.PinOut, error) { return findLine(name) }

// gpioChip is an open GPIO character device.
type gpioChip struct {
	file        *os.File
	name, label string
	lines       int
}

func findLine(name string) (gpio.PinIO, error) {
	chips, err := openChips()
	defer func() {
		for _, chip := range chips {
			chip.file.Close()
		}
	}()
	for _, chip := range chips {
		offset, lineErr := chip.offsetOf(name)
		if offset >= 0 {
			return newLine(name, chip.file.Name(), offset), nil
		}
		err = cmp.Or(err, lineErr)
	}
	if chipName, digits, ok := strings.Cut(name, ":"); ok {
		offset, badOffset := strconv.ParseUint(digits, 10, 16)
		if chip, ok := chipCalled(chipName, chips); ok && badOffset == nil && int(offset) < chip.lines {
			return newLine(name, chip.file.Name(), int(offset)), nil
		}
	}
	if err != nil { // the line may be on the chip that could not be read
		return nil, fmt.Errorf("pin %s: %w", name, err)
	}
	return nil, fmt.Errorf("pin %s is not among the lines that gpioinfo lists: %w", name, fs.ErrNotExist)
}

// openChips returns the chips that can be opened, and the error of the first that cannot.
func openChips() (chips []gpioChip, firstErr error) {
	paths, _ := filepath.Glob(chipPaths)
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s: %w", chipPaths, fs.ErrNotExist)
	}
	for _, path := range paths {
		chip, err := openChip(path)
		if err == nil {
			chips = append(chips, chip)
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return chips, firstErr
}

func openChip(path string) (gpioChip, error) {
	file, err := os.Open(path)
	if err != nil {
		return gpioChip{}, err
	}
	info, err := uapi.GetChipInfo(file.Fd())
	if err != nil {
		file.Close()
		return gpioChip{}, fmt.Errorf("%s: %w", path, err)
	}
	return gpioChip{file, uapi.BytesToString(info.Name[:]), uapi.BytesToString(info.Label[:]), int(info.Lines)}, nil
}

// offsetOf returns -1 if no line has the name.
func (c gpioChip) offsetOf(name string) (int, error) {
	for offset := range c.lines {
		info, err := uapi.GetLineInfo(c.file.Fd(), offset)
		if err != nil {
			return -1, fmt.Errorf("%s does not answer as a chip of Linux 5.10 or later does: %w", c.file.Name(), err)
		}
		if strings.EqualFold(uapi.BytesToString(info.Name[:]), name) {
			return offset, nil
		}
	}
	return -1, nil
}

// knownLabels holds the label of the chip that a name first led to. A chip that
// returns may get another number, and another chip may get its old one.
var knownLabels = struct {
	sync.Mutex
	byName map[string]string
}{byName: map[string]string{}}

func chipCalled(name string, chips []gpioChip) (gpioChip, bool) {
	knownLabels.Lock()
	defer knownLabels.Unlock()
	name = strings.ToLower(name)
	label, known := knownLabels.byName[name]
	i := slices.IndexFunc(chips, func(c gpioChip) bool {
		if known {
			return c.label == label
		}
		return name == filepath.Base(c.file.Name()) || strings.EqualFold(name, c.label)
	})
	if i < 0 {
		return gpioChip{}, false
	}
	found := chips[i]
	// Two chips of one make share a label, which then identifies neither.
	if !slices.ContainsFunc(chips, func(c gpioChip) bool { return c.label == found.label && c.name != found.name }) {
		knownLabels.byName[name] = found.label
	}
	return found, true
}
