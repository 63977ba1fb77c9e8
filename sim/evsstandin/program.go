package evsstandin

import (
	"errors"
	"io"
	"io/fs"
	"sync"
	"time"

	"github.com/ecall/ecall/internal/codec/evshelper"
)

// Fault is a way in which a helper goes wrong.
type Fault string

// The faults. All but Missing show at the next frame.
const (
	NoFault Fault = "ok"
	Missing Fault = "missing" // it cannot be started
	Dies    Fault = "dies"
	Hangs   Fault = "hangs"
	Slow    Fault = "slow"    // it cannot keep up
	Refuses Fault = "refuses" // it replies with an error
	Garbles Fault = "garbles" // its replies are a byte short
	Mute    Fault = "mute"    // it decodes to silence
)

const slowReply = 50 * time.Millisecond

// Program runs the stand-in in memory, and so in virtual time. The zero value is sound.
type Program struct {
	mu    sync.Mutex
	fault Fault
	once  bool
}

// Set gives a fault to the running helpers and the coming ones. With once, it strikes
// one time and is gone.
func (p *Program) Set(fault Fault, once bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault, p.once = fault, once
}

// strike returns the fault, if it is one of the start or of a frame, as asked.
func (p *Program) strike(atStart bool) Fault {
	p.mu.Lock()
	defer p.mu.Unlock()
	fault := p.fault
	if (fault == Missing) != atStart {
		return NoFault
	}
	if p.once {
		p.fault = NoFault
	}
	return fault
}

// Start starts a helper, whatever the path, and returns its standard input and output.
func (p *Program) Start(string) (io.ReadWriteCloser, error) {
	if p.strike(true) == Missing {
		return nil, fs.ErrNotExist
	}
	in, requests := io.Pipe()
	replies, out := io.Pipe()
	h := &running{PipeReader: replies, PipeWriter: requests, program: p, closed: make(chan struct{})}
	h.kill = sync.OnceFunc(func() {
		close(h.closed)
		_, _ = requests.Close(), replies.Close() // closing a pipe cannot fail
	})
	go func() {
		defer h.kill()
		_ = serve(in, out, h.answer) // the unit sees the pipes close
	}()
	return h, nil
}

type running struct {
	*io.PipeReader
	*io.PipeWriter
	standIn standIn
	program *Program
	closed  chan struct{}
	kill    func()
}

func (h *running) Close() error {
	h.kill()
	return nil
}

func (h *running) answer(op byte, request []byte) ([]byte, error) {
	reply, err := h.standIn.answer(op, request)
	if err != nil || op != evshelper.OpEncode && op != evshelper.OpDecode {
		return reply, err
	}
	switch h.program.strike(false) {
	case Dies:
		h.kill()
	case Hangs:
		<-h.closed
	case Slow:
		select {
		case <-h.closed:
		case <-time.After(slowReply):
		}
	case Refuses:
		return nil, errors.New("the stand-in was told to refuse")
	case Garbles:
		reply = reply[:len(reply)-1]
	case Mute:
		if op == evshelper.OpDecode {
			clear(reply)
		}
	case NoFault, Missing:
	}
	return reply, nil
}
