//go:build !linux

package linux

import (
	"fmt"
	"io/fs"

	"periph.io/x/conn/v3/gpio"
)

func findLine(name string) (gpio.PinIO, error) {
	return nil, fmt.Errorf("pin %s: only Linux has GPIO chips: %w", name, fs.ErrNotExist)
}
