package linux

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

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
	line, err := openLine(name)
	if err != nil {
		return nil, err
	}
	return inputLine{line}, nil
}

// Output implements hal.Pins.
func (Pins) Output(name string) (gpio.PinOut, error) {
	line, err := openLine(name)
	if err != nil {
		return nil, err
	}
	return line, nil
}

func openLine(name string) (*gpioioctl.GPIOLine, error) {
	// This is periph's host.Init, without the drivers that it would link in.
	if _, err := driverreg.Init(); err != nil {
		return nil, fmt.Errorf("pin %s: %w", name, err)
	}
	if len(gpioioctl.Chips) == 0 {
		return nil, fmt.Errorf("pin %s: %w", name, whyNoChips())
	}
	chipName, digits, _ := strings.Cut(name, ":")
	offset, err := strconv.Atoi(digits)
	for _, chip := range gpioioctl.Chips {
		for i, line := range chip.Lines() {
			if strings.EqualFold(line.Name(), name) || (err == nil && i == offset && strings.EqualFold(chip.Name(), chipName)) {
				return line, nil
			}
		}
	}
	return nil, fmt.Errorf("pin %s is not among the lines that gpioinfo lists: %w", name, fs.ErrNotExist)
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

// inputLine makes the driver keep to the contract of gpio.PinIn.
type inputLine struct{ gpio.PinIn }

func (l inputLine) In(pull gpio.Pull, edge gpio.Edge) error {
	if err := l.PinIn.In(pull, edge); err != nil {
		return err
	}
	if edge != gpio.NoEdge {
		l.WaitForEdge(0) // the first wait sets up what Halt reads without a lock
	}
	return nil
}

// WaitForEdge takes a negative timeout for "none", where the driver takes zero.
func (l inputLine) WaitForEdge(timeout time.Duration) bool {
	if timeout < 0 {
		return l.PinIn.WaitForEdge(0)
	}
	return l.PinIn.WaitForEdge(max(timeout, time.Nanosecond))
}
