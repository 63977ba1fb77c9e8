package hal

import "io"

// Serial opens serial ports.
type Serial interface {
	// Open opens the named port at 8N1. A port that does not exist gives an
	// error matching fs.ErrNotExist.
	Open(name string, baud int) (Port, error)
}

// Port is an open serial port. Read blocks until bytes arrive and fails once
// the device has vanished. Close releases a blocked Read.
type Port interface {
	io.ReadWriteCloser
}
