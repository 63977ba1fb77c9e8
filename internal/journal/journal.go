// Package journal keeps what must outlive a loss of power: the open incident, what
// is remembered of the vehicle, and the last good config.
//
// Each file is written as a spare and renamed over the last, so a cut at any instant
// leaves either the old one or the new.
package journal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/incident"
)

const probeFile = "probe"

// configFile holds a config as it was read, PIN and all.
var configFile = file{name: "config", title: "the last good config", version: 1, maxSize: 1 << 20}

// Load returns what is stored. A file that is corrupt is erased, since it may still
// hold positions; the error then matches ErrCorrupt, and the rest is good.
func Load(storage hal.Storage) (incident.Stored, error) {
	stored, incidentErr := load(storage, incidentFile, decodeIncident)
	vehicle, vehicleErr := load(storage, vehicleFile, decodeVehicle)
	if stored.Vehicle.Parked = vehicle.Vehicle.Parked; stored.Incident == (incident.Record{}) {
		stored = vehicle
	}
	return stored, cmp.Or(incidentErr, vehicleErr)
}

func load(storage hal.Storage, f file, decode func(version int, body []byte) (incident.Stored, error)) (stored incident.Stored, err error) {
	version, body, err := f.read(storage)
	if body != nil {
		stored, err = decode(version, body)
	}
	if errors.Is(err, ErrCorrupt) {
		_ = f.write(storage, nil) // the probe shows whether the store works
	}
	return stored, err
}

// Save writes each file that differs from held, or both if that is not known.
func Save(storage hal.Storage, wanted incident.Stored, held *incident.Stored) error {
	write := func(f file, encode func(incident.Stored) []byte) error {
		if body := encode(wanted); held == nil || !bytes.Equal(body, encode(*held)) {
			return f.write(storage, body)
		}
		return nil
	}
	if wanted.Incident == (incident.Record{}) {
		// The latch moves out first. If it cannot, the incident must go all the same.
		return errors.Join(write(vehicleFile, encodeVehicle), write(incidentFile, encodeIncident))
	}
	if err := write(incidentFile, encodeIncident); err != nil {
		return err
	}
	return write(vehicleFile, encodeVehicle)
}

// LoadConfig returns the last good content of the config at path, or nil. That of
// another file is never given, so a mistyped path cannot start a live unit.
func LoadConfig(storage hal.Storage, path string) []byte {
	_, body, _ := configFile.read(storage)
	if text, isOfPath := bytes.CutPrefix(body, configHeading(path)); isOfPath {
		return text
	}
	return nil
}

// SaveConfig keeps a good config unless it is kept already, or erases it if text is nil.
func SaveConfig(storage hal.Storage, path string, text []byte) error {
	switch {
	case bytes.Equal(LoadConfig(storage, path), text):
		return nil
	case text == nil:
		return configFile.write(storage, nil)
	}
	return configFile.write(storage, append(configHeading(path), text...))
}

func configHeading(path string) []byte { return fmt.Appendf(nil, "%q\n", path) }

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
