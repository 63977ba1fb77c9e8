package mock

import (
	"io"
	"io/fs"
	"sync"

	"github.com/ecall/ecall/hal"
)

// Pipe returns the two ends of a serial line. Writes never block.
func Pipe() (a, b hal.Port) {
	there, back := newStream(), newStream()
	return pipeEnd{in: back, out: there}, pipeEnd{in: there, out: back}
}

type pipeEnd struct{ in, out *stream }

func (e pipeEnd) Read(p []byte) (int, error)  { return e.in.Read(p) }
func (e pipeEnd) Write(p []byte) (int, error) { return e.out.Write(p) }

func (e pipeEnd) Close() error {
	e.in.close()
	e.out.finish(io.EOF)
	return nil
}

// Serial is a set of serial ports that devices are plugged into. The zero value
// has none.
type Serial struct {
	mu      sync.Mutex
	sockets map[string]*socket
}

type socket struct {
	serve func(device hal.Port)
	line  hal.Port // the device's end, while the port is open
}

// Plug makes a port appear. Each time it is opened, serve is started in a
// goroutine of its own with the device's end of a new line.
func (s *Serial) Plug(name string, serve func(device hal.Port)) {
	s.Unplug(name)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sockets == nil {
		s.sockets = make(map[string]*socket)
	}
	s.sockets[name] = &socket{serve: serve}
}

// Unplug makes a port vanish, also under whoever has it open.
func (s *Serial) Unplug(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if socket := s.sockets[name]; socket != nil {
		socket.hangUp()
		delete(s.sockets, name)
	}
}

// Open implements hal.Serial. It takes the port from an earlier opener.
func (s *Serial) Open(name string, _ int) (hal.Port, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	socket := s.sockets[name]
	if socket == nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	socket.hangUp()
	host, device := Pipe()
	socket.line = device
	go socket.serve(device)
	return host, nil
}

func (s *socket) hangUp() {
	if s.line != nil {
		s.line.Close()
	}
}
