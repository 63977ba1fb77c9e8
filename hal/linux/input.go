//go:build !tinygo

package linux

import (
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

func newInput(_ *gpioioctl.GPIOChip, line *gpioioctl.GPIOLine) gpio.PinIn { return inputLine{line} }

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
