package linux

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

// Pins finds lines on the GPIO character devices of Linux 5.10 and later, by the
// name that gpioinfo shows ("GPIO17") or by chip and offset ("gpiochip0:17"). It
// implements hal.Pins, and touches no device until it is asked for a pin.
type Pins struct{}

// Input implements hal.Pins.
func (Pins) Input(name string) (gpio.PinIn, error) {
	chip, line, err := findLine(name)
	if err != nil {
		return nil, err
	}
	return newInput(chip, line), nil
}

// Output implements hal.Pins.
func (Pins) Output(name string) (gpio.PinOut, error) {
	_, line, err := findLine(name)
	if err != nil {
		return nil, err
	}
	return line, nil
}

func findLine(name string) (*gpioioctl.GPIOChip, *gpioioctl.GPIOLine, error) {
	// This is periph's host.Init, without the drivers that it would link in.
	if _, err := driverreg.Init(); err != nil {
		return nil, nil, fmt.Errorf("pin %s: %w", name, err)
	}
	if len(gpioioctl.Chips) == 0 {
		return nil, nil, fmt.Errorf("pin %s: %w", name, whyNoChips())
	}
	chipName, digits, _ := strings.Cut(name, ":")
	offset, err := strconv.Atoi(digits)
	for _, chip := range gpioioctl.Chips {
		for i, line := range chip.Lines() {
			if strings.EqualFold(line.Name(), name) || (err == nil && i == offset && strings.EqualFold(chip.Name(), chipName)) {
				return chip, line, nil
			}
		}
	}
	return nil, nil, fmt.Errorf("pin %s is not among the lines that gpioinfo lists: %w", name, fs.ErrNotExist)
}

// whyNoChips recovers the cause, which the driver keeps to itself.
func whyNoChips() error {
	paths, _ := filepath.Glob("/dev/gpiochip*")
	if len(paths) == 0 {
		return fmt.Errorf("/dev/gpiochip*: %w", fs.ErrNotExist)
	}
	chip, err := os.Open(paths[0])
	if err != nil {
		return err
	}
	return errors.Join(errors.New("the GPIO chips do not answer as those of Linux 5.10 and later do"), chip.Close())
}
