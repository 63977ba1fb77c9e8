// Package linux implements the HAL on Linux devices.
package linux

import (
	"errors"
	"io"
	"io/fs"
	"syscall"

	"go.bug.st/serial"

	"github.com/ecall/ecall/hal"
)

// Serial opens serial devices and ptys. It implements hal.Serial.
type Serial struct{}

// Open implements hal.Serial.
func (Serial) Open(name string, baud int) (hal.Port, error) {
	port, err := serial.Open(name, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: standardError(err)}
	}
	return serialPort{port}, nil
}

// standardError lets callers test the library's errors with errors.Is.
func standardError(err error) error {
	portErr, ok := errors.AsType[*serial.PortError](err)
	if !ok {
		return err
	}
	switch portErr.Code() {
	case serial.PermissionDenied:
		return fs.ErrPermission
	case serial.PortNotFound:
		return fs.ErrNotExist
	case serial.PortBusy:
		return hal.ErrPortBusy
	default:
		return err
	}
}

type serialPort struct{ serial.Port }

// Write finishes what a signal cut short, as io.Writer demands.
func (p serialPort) Write(data []byte) (int, error) {
	written := 0
	for written < len(data) {
		n, err := p.Port.Write(data[written:])
		written += max(n, 0)
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return written, err
		case n == 0:
			return written, io.ErrShortWrite
		}
	}
	return written, nil
}
