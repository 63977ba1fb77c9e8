package hal

import (
	"errors"
	"io"
)

// ErrPortBusy is matched by the error of opening a port that another program holds.
var ErrPortBusy = errors.New("another program holds the port")

// Serial opens serial ports.
type Serial interface {
	// Open opens the named port at 8N1. A port that does not exist gives an
	// error matching fs.ErrNotExist, and a forbidden one fs.ErrPermission.
	Open(name string, baud int) (Port, error)
}

// Port is an open serial port. Read blocks until bytes arrive and fails once
// the device has vanished. Close releases a blocked Read.
type Port interface {
	io.ReadWriteCloser
}
