//go:build tinygo

package linux

import (
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// closeCheck is how many milliseconds a Read waits before it looks for a Close.
const closeCheck = 200

// socket is a non-blocking descriptor whose Read waits, until Close. TinyGo's
// runtime has no poller to do the waiting.
type socket = *polledSocket

type polledSocket struct {
	fd     int
	inUse  sync.RWMutex
	closed atomic.Bool
}

func newSocket(fd int) socket { return &polledSocket{fd: fd} }

func (s *polledSocket) Read(p []byte) (int, error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	for !s.closed.Load() {
		if n, err := unix.Read(s.fd, p); !errors.Is(err, unix.EAGAIN) {
			return n, err
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(s.fd), Events: unix.POLLIN}}, closeCheck) // the next read tells of any error
	}
	return 0, fs.ErrClosed
}

func (s *polledSocket) Write(p []byte) (int, error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if s.closed.Load() {
		return 0, fs.ErrClosed
	}
	return unix.Write(s.fd, p)
}

func (s *polledSocket) Close() error {
	if s.closed.Swap(true) {
		return fs.ErrClosed
	}
	s.inUse.Lock()
	defer s.inUse.Unlock()
	return unix.Close(s.fd)
}
