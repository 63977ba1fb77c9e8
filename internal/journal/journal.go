// Package journal keeps the one incident that must outlive a loss of power.
//
// The record is written to a spare file and renamed over the last, so a cut at
// any instant leaves either the old record or the new one.
package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
)

const (
	recordFile = "incident"
	spareFile  = "incident.new"
	probeFile  = "probe"
)

// Incident is all that is stored of an eCall.
type Incident struct {
	Record ecallsm.Record
	// MSD is the latest one, encoded. It holds the only positions on disk.
	MSD   []byte
	Saved Moment
}

// Load returns the stored incident, if there is one. A record that cannot be
// used gives an error matching ErrCorrupt.
func Load(storage hal.Storage) (incident Incident, found bool, err error) {
	// A whole spare is the newer: the cut came between the write and the rename.
	if spare, err := storage.ReadFile(spareFile); err == nil {
		if incident, err := decode(spare); err == nil {
			_ = storage.Rename(spareFile, recordFile) // the next Save shows whether the store works
			return incident, true, nil
		}
		_ = storage.Remove(spareFile) // half a record still holds positions
	}
	data, err := storage.ReadFile(recordFile)
	if errors.Is(err, fs.ErrNotExist) {
		return Incident{}, false, nil
	}
	if err != nil {
		return Incident{}, false, fmt.Errorf("reading the incident record: %w", err)
	}
	incident, err = decode(data)
	return incident, err == nil, err
}

// Save replaces the stored incident.
func Save(storage hal.Storage, incident Incident) error {
	data, err := encode(incident)
	if err == nil {
		err = storage.WriteFile(spareFile, data)
	}
	if err == nil {
		err = storage.Rename(spareFile, recordFile)
	}
	if err != nil {
		return fmt.Errorf("saving the incident record: %w", err)
	}
	return nil
}

// Erase removes every trace of an incident.
func Erase(storage hal.Storage) error {
	// The spare goes last, so that a cut never uncovers the older record.
	for _, name := range []string{recordFile, spareFile} {
		if err := storage.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("erasing the incident record: %w", err)
		}
	}
	return nil
}

// Probe reports why a record could not be saved now. It leaves the stored
// incident alone.
func Probe(storage hal.Storage) error {
	pattern := []byte("self-test\n")
	err := storage.WriteFile(probeFile, pattern)
	if err == nil {
		var read []byte
		if read, err = storage.ReadFile(probeFile); err == nil && !slices.Equal(read, pattern) {
			err = errors.New("a file reads back changed")
		}
	}
	if removeErr := storage.Remove(probeFile); err == nil && !errors.Is(removeErr, fs.ErrNotExist) {
		err = removeErr
	}
	if err != nil {
		return fmt.Errorf("the state folder cannot be written: %w", err)
	}
	return nil
}
