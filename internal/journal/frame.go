package journal

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"strconv"
	"strings"

	"github.com/ecall/ecall/hal"
)

// Each file is a line "KIND VERSION CRC-32", and the body that the checksum covers.

// ErrCorrupt is matched by the error of loading a file that cannot be used.
var ErrCorrupt = errors.New("corrupt")

// file is one of the files in the state folder.
type file struct {
	name    string
	title   string // in errors
	version int    // that is written; all up to it are read
	maxSize int
}

func (f file) spare() string { return f.name + ".new" }

func (f file) frame(body []byte) []byte {
	return append(fmt.Appendf(nil, "ecall-%s %d %08x\n", f.name, f.version, crc32.ChecksumIEEE(body)), body...)
}

func (f file) unframe(data []byte) (version int, body []byte, err error) {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	words := strings.Split(string(header), " ")
	if len(words) == 3 {
		version, _ = strconv.Atoi(words[1])
	}
	switch {
	case len(data) > f.maxSize:
		return 0, nil, f.corrupt(fmt.Sprintf("it is longer than %d bytes", f.maxSize))
	case len(words) != 3 || words[0] != "ecall-"+f.name:
		return 0, nil, f.corrupt("it has no header")
	case version < 1 || version > f.version:
		return 0, nil, f.corrupt(fmt.Sprintf("it is of no version up to %d", f.version))
	case words[2] != fmt.Sprintf("%08x", crc32.ChecksumIEEE(body)):
		return 0, nil, f.corrupt("its checksum is wrong")
	}
	return version, body, nil
}

func (f file) corrupt(why string) error { return fmt.Errorf("%s is %w: %s", f.title, ErrCorrupt, why) }

// read returns a nil body if there is no such file.
func (f file) read(storage hal.Storage) (version int, body []byte, err error) {
	// A whole spare is the newer: the cut came between the write and the rename.
	if spare, err := storage.ReadFile(f.spare()); err == nil {
		if version, body, err := f.unframe(spare); err == nil {
			_ = storage.Rename(f.spare(), f.name) // the next write shows whether the store works
			return version, body, nil
		}
		_ = storage.Remove(f.spare()) // half a file still holds positions
	}
	data, err := storage.ReadFile(f.name)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil, nil
	}
	if err != nil {
		return 0, nil, fmt.Errorf("reading %s: %w", f.title, err)
	}
	return f.unframe(data)
}

// write replaces the file, or removes every trace of it if body is nil.
func (f file) write(storage hal.Storage, body []byte) error {
	if body == nil {
		// The spare goes last, so that a cut never uncovers the older file.
		for _, name := range []string{f.name, f.spare()} {
			if err := storage.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("erasing %s: %w", f.title, err)
			}
		}
		return nil
	}
	err := storage.WriteFile(f.spare(), f.frame(body))
	if err == nil {
		err = storage.Rename(f.spare(), f.name)
	}
	if err != nil {
		return fmt.Errorf("saving %s: %w", f.title, err)
	}
	return nil
}
