//go:build !tinygo

package linux

import "os"

// socket is a non-blocking descriptor whose Read waits, until Close.
type socket = *os.File

func newSocket(fd int) socket { return os.NewFile(uintptr(fd), "socket") }
