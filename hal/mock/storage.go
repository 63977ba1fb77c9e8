package mock

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"
)

// Errors that a Storage gives when it is told to.
var (
	ErrFull     = errors.New("no space left on device")
	ErrReadOnly = errors.New("read-only file system")
	ErrPowerCut = errors.New("the power is cut")
)

// Storage is a folder in memory. It implements hal.Storage. The zero value is
// empty and sound.
type Storage struct {
	mu    sync.Mutex
	files map[string][]byte
	fault error
	delay time.Duration
	fuse  int // steps until the power is cut, plus one; 0 if it never is
}

// Fail makes the storage fail with err until it is called with nil. ErrFull
// stops data being written, ErrReadOnly every change, and any other error
// reading as well.
func (s *Storage) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault, s.fuse = err, 0
}

// SetDelay makes every WriteFile take that long.
func (s *Storage) SetDelay(delay time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.delay = delay
}

// CutPowerAfter lets that many more steps reach the medium, and then fails with
// ErrPowerCut. Emptying a file, each byte written, a rename and a removal are a
// step each.
func (s *Storage) CutPowerAfter(steps int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fuse = steps + 1
}

// Files returns what is on the medium, whatever its faults.
func (s *Storage) Files() map[string][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.files)
}

// ReadFile implements hal.Storage.
func (s *Storage) ReadFile(name string) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fault != nil && !errors.Is(s.fault, ErrFull) && !errors.Is(s.fault, ErrReadOnly) {
		return nil, s.fault
	}
	data, ok := s.files[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return slices.Clone(data), nil
}

// WriteFile implements hal.Storage.
func (s *Storage) WriteFile(name string, data []byte) error {
	s.mu.Lock()
	delay := s.delay
	s.mu.Unlock()
	time.Sleep(delay)

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.step(); err != nil {
		return err
	}
	if s.files == nil {
		s.files = make(map[string][]byte)
	}
	written := 0
	for written < len(data) && s.fault == nil && s.step() == nil {
		written++
	}
	s.files[name] = slices.Clone(data[:written])
	return s.fault
}

// Rename implements hal.Storage.
func (s *Storage) Rename(oldName, newName string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	data, err := s.take(oldName)
	if err == nil {
		s.files[newName] = data
	}
	return err
}

// Remove implements hal.Storage.
func (s *Storage) Remove(name string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := s.take(name)
	return err
}

func (s *Storage) take(name string) ([]byte, error) {
	if err := s.step(); err != nil {
		return nil, err
	}
	data, ok := s.files[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	delete(s.files, name)
	return data, nil
}

// step lets one change through that needs no free space.
func (s *Storage) step() error {
	if s.fuse == 1 {
		s.fault = ErrPowerCut
	}
	s.fuse = max(s.fuse-1, 0)
	if errors.Is(s.fault, ErrFull) {
		return nil
	}
	return s.fault
}
