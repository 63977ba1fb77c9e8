// Package pty puts virtual serial devices on pseudo-terminals, so that an unchanged
// program can open them by name. It works on Linux and macOS.
package pty

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/ecall/ecall/hal"
)

// Rack is a set of serial ports, each a symbolic link to a pseudo-terminal. It is
// used as a mock.Serial is. The zero value has none.
type Rack struct {
	mu      sync.Mutex
	sockets map[string]*socket
	err     error
}

// socket is one plugged port.
type socket struct {
	terminal *terminal // the one that the link points to
}

// Plug makes a port appear at the given path, in place of a link left there. Each
// time a program opens it, serve is started in a goroutine of its own with the
// device's end of the line, whose Read fails once the program has closed the port.
// Err tells of a failure.
func (r *Rack) Plug(path string, serve func(device hal.Port)) {
	r.Unplug(path)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sockets == nil {
		r.sockets = map[string]*socket{}
	}
	s := new(socket)
	r.sockets[path] = s
	r.renew(path, s, serve)
}

// renew points the link at a new terminal. Each opener gets one of its own, since
// a program that is killed leaves its claim of exclusive use on the old one.
func (r *Rack) renew(path string, s *socket, serve func(hal.Port)) {
	t, err := openTerminal()
	if err == nil {
		if err = link(t.name, path); err != nil {
			t.master.Close()
		}
	}
	if err != nil {
		delete(r.sockets, path)
		r.err = errors.Join(r.err, fmt.Errorf("port %s: %w", path, err))
		return
	}
	s.terminal = t
	go func() {
		if t.awaitOpener() {
			go serve(t)
		}
		<-t.gone
		defer t.master.Close() // once the link no longer leads to it
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.sockets[path] == s {
			r.renew(path, s, serve)
		}
	}()
}

// link replaces a symbolic link at once, and never anything else.
func link(target, path string) error {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink == 0 {
		return fmt.Errorf("%w and is no link", fs.ErrExist)
	}
	next := fmt.Sprintf("%s.%d", path, os.Getpid())
	if err := os.Symlink(target, next); err != nil {
		return err
	}
	return os.Rename(next, path)
}

// Unplug makes a port vanish, also under whoever has it open.
func (r *Rack) Unplug(path string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.remove(path)
}

func (r *Rack) remove(path string) {
	if s := r.sockets[path]; s != nil {
		delete(r.sockets, path)
		_ = os.Remove(path) // its folder may have gone first
		s.terminal.Close()
	}
}

// Err returns why ports could not be made to appear, or nil.
func (r *Rack) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err
}

// Close unplugs every port.
func (r *Rack) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for path := range r.sockets {
		r.remove(path)
	}
}
