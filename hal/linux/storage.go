package linux

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

// maxFileSize bounds what is read back, far above any record of ours.
const maxFileSize = 1 << 20

// ErrLocked is matched by the error of locking a folder that is in use.
var ErrLocked = errors.New("in use by another running unit")

// Storage is a folder, which is made when first needed. It implements hal.Storage.
type Storage struct {
	Dir string
}

// Lock keeps other processes from locking the folder until the result is closed
// or this process ends. It works on a read-only or full file system too.
func (s Storage) Lock() (io.Closer, error) {
	if err := s.create(); err != nil {
		return nil, err
	}
	dir, err := os.Open(s.Dir)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		dir.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			err = ErrLocked
		}
		return nil, fmt.Errorf("%s: %w", s.Dir, err)
	}
	return dir, nil
}

// ReadFile implements hal.Storage.
func (s Storage) ReadFile(name string) ([]byte, error) {
	file, err := os.Open(filepath.Join(s.Dir, name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileSize))
}

// WriteFile implements hal.Storage.
func (s Storage) WriteFile(name string, data []byte) error {
	if err := s.create(); err != nil {
		return err
	}
	file, err := os.OpenFile(filepath.Join(s.Dir, name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// Rename implements hal.Storage.
func (s Storage) Rename(oldName, newName string) error {
	if err := os.Rename(filepath.Join(s.Dir, oldName), filepath.Join(s.Dir, newName)); err != nil {
		return err
	}
	return s.sync()
}

// Remove implements hal.Storage.
func (s Storage) Remove(name string) error {
	if err := os.Remove(filepath.Join(s.Dir, name)); err != nil {
		return err
	}
	return s.sync()
}

func (s Storage) create() error { return os.MkdirAll(s.Dir, 0o700) }

// sync flushes the folder itself, which is where a name lives.
func (s Storage) sync() error {
	dir, err := os.Open(s.Dir)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
