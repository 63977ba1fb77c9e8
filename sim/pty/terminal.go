package pty

import (
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// openerPoll is how often a terminal looks for an opener, of whom it gets no event.
const openerPoll = 10 * time.Millisecond

// terminal is the device's end of a pseudo-terminal.
type terminal struct {
	name   string // of the program's end
	master *os.File
	early  []byte        // read while looking for an opener
	gone   chan struct{} // closed when the rack is to dispose of it
	once   sync.Once
}

func openTerminal() (*terminal, error) {
	master, slave, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer master.Close()
	defer slave.Close()
	if _, err := term.MakeRaw(int(slave.Fd())); err != nil {
		return nil, err
	}
	// Only a descriptor that is non-blocking from the start lets Close end a Read.
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return &terminal{name: slave.Name(), master: os.NewFile(uintptr(fd), slave.Name()), gone: make(chan struct{})}, nil
}

// awaitOpener reports whether a program opened the terminal before it was closed.
// With no opener a read fails at once; with one it gives bytes or waits.
func (t *terminal) awaitOpener() bool {
	buffer := make([]byte, 1)
	for {
		_ = t.master.SetReadDeadline(time.Now().Add(time.Millisecond)) // the read fails too
		n, err := t.master.Read(buffer)
		if n > 0 || errors.Is(err, os.ErrDeadlineExceeded) && t.hasOpener() {
			t.early = buffer[:n]
			return t.master.SetReadDeadline(time.Time{}) == nil
		}
		select {
		case <-t.gone:
			return false
		case <-time.After(openerPoll):
		}
	}
}

// hasOpener tells a read that waited from one that a busy machine began too late.
func (t *terminal) hasOpener() (open bool) {
	raw, err := t.master.SyscallConn()
	if err != nil {
		return false
	}
	_ = raw.Control(func(fd uintptr) { // fails only once closed
		events := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
		_, err := unix.Poll(events, 0)
		for errors.Is(err, unix.EINTR) { // the runtime's own signals
			_, err = unix.Poll(events, 0)
		}
		open = err == nil && events[0].Revents&unix.POLLHUP == 0
	})
	return open
}

func (t *terminal) Read(p []byte) (int, error) {
	if len(t.early) > 0 {
		n := copy(p, t.early)
		t.early = t.early[n:]
		return n, nil
	}
	n, err := t.master.Read(p)
	if err != nil {
		t.Close()
		return n, io.EOF
	}
	return n, nil
}

// Write fails once the program has gone, which a device that never reads would
// not otherwise learn.
func (t *terminal) Write(p []byte) (int, error) {
	if !t.hasOpener() {
		t.Close()
		return 0, io.ErrClosedPipe
	}
	return t.master.Write(p)
}

func (t *terminal) Close() error {
	t.once.Do(func() { close(t.gone) })
	return nil
}
