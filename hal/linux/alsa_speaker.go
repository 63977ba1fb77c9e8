//go:build !tinygo

package linux

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/wav"
)

// alsaSpeaker plays through aplay. While its buffer can still grow, aplay ends at an
// under-run and is started again with a longer one. So only a busy machine has the delay.
type alsaSpeaker struct {
	device string
	rate   int
	buffer time.Duration

	mu      sync.Mutex // Close comes from another goroutine
	program *alsaProgram
	closed  bool
}

func openALSASpeaker(device string, rate int, buffer time.Duration) (hal.Speaker, error) {
	s := &alsaSpeaker{device: device, rate: rate, buffer: buffer}
	if err := s.start(); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *alsaSpeaker) start() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fs.ErrClosed
	}
	r, w, err := os.Pipe()
	if err != nil {
		return err
	}
	// A pipe of one page wakes its writer when it is empty. If it cannot be had, play polls.
	_, _ = unix.FcntlInt(r.Fd(), unix.F_SETPIPE_SZ, 1)
	p := newALSAProgram("aplay", s.device, s.rate, s.buffer)
	if s.buffer < longestBuffer {
		p.cmd.Args = append(p.cmd.Args, "--fatal-errors")
	}
	p.cmd.Stdin = r
	p.clock.due = p.clock.due.Add(-2 * longestBuffer) // the card's buffer fills at once
	if err := p.start(w, r); err != nil {
		return err
	}
	s.program = p
	return nil
}

func (s *alsaSpeaker) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	return s.program.Close()
}

func (s *alsaSpeaker) Write(samples []int16) error {
	err := s.program.play(samples)
	if err == nil || s.buffer == longestBuffer || !bytes.Contains(s.program.complaint, []byte("underrun")) {
		return err
	}
	s.buffer += shortestBuffer
	if err := s.start(); err != nil {
		return err
	}
	return s.Write(samples)
}

// play returns when aplay has read the samples. Even the smallest pipe would
// otherwise add an eighth of a second of delay.
func (p *alsaProgram) play(samples []int16) error {
	p.pcm = wav.AppendPCM(p.pcm[:0], samples)
	_ = p.pipe.SetWriteDeadline(time.Time{})
	if _, err := p.pipe.Write(p.pcm); err != nil {
		return p.failure(err)
	}
	for !p.awaitEmptyPipe() {
		select {
		case <-p.exited:
			return p.failure(io.ErrClosedPipe)
		default:
		}
	}
	p.clock.pass(len(samples))
	return nil
}

// awaitEmptyPipe gives up after two periods. A closed pipe counts as empty.
func (p *alsaProgram) awaitEmptyPipe() bool {
	raw, err := p.pipe.SyscallConn()
	if err != nil {
		return true
	}
	_ = p.pipe.SetWriteDeadline(time.Now().Add(2 * alsaPeriod))
	return !os.IsTimeout(raw.Write(func(fd uintptr) bool {
		unread, _ := unix.IoctlGetUint32(int(fd), unix.TIOCINQ)
		return unread == 0
	}))
}
