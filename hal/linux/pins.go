package linux

import "periph.io/x/conn/v3/gpio"

// Pins finds lines on the GPIO character devices of Linux 5.10 and later: by the
// name that gpioinfo shows ("GPIO17"), or by a chip's name or label and an offset
// ("gpiochip0:17"). It implements hal.Pins. It looks afresh each time, so a chip
// may come late, or go and return.
type Pins struct{}

// Input implements hal.Pins. The pin is a hal.TimedPin.
func (Pins) Input(name string) (gpio.PinIn, error) { return findLine(name) }

// Output implements hal.Pins. The pin is an io.Closer.
func (Pins) Output(name string) (gpio.PinOut, error) { return findLine(name) }
