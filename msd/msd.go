// Package msd is the eCall minimum set of data of EN 15722. It encodes versions
// 3 and 2 and decodes 1, 2 and 3, skipping whatever a later edition may add.
//
// A [Message] is a plain value that can be copied and compared with ==. Neither
// [Message.AppendBinary] nor [Decode] allocates. An error is an
// [*asn1per.FieldError] that names the field as the standard does, and never
// quotes a position or VIN, so it is safe to log.
package msd

import (
	"errors"
	"fmt"
	"time"

	"github.com/ecall/ecall/asn1per"
)

// MaxSize is the most octets that an MSD may take.
const MaxSize = 140

// CurrentVersion is the version of EN 15722:2020, which a new unit sends.
const CurrentVersion = 3

// Causes of an error, besides those of package asn1per.
var (
	ErrVersion = errors.New("unsupported version")
	ErrMissing = errors.New("missing")
	ErrTooLong = errors.New("too long")
)

// Message is one MSD.
type Message struct {
	Version uint8 // 0 stands for CurrentVersion
	// Identifier is 1 in an eCall's first MSD and one more in each update.
	Identifier  uint8
	Automatic   bool // triggered by the vehicle, not by a person
	Test        bool
	VehicleType VehicleType
	VIN         VIN
	Propulsion  Propulsion
	// Timestamp is when the incident's first MSD was built, in seconds since
	// 1970, or 0 if not known. Updates keep it. See [Timestamp].
	Timestamp  uint32
	Location   Location
	Occupants  Optional[uint8] // 255 also means not known
	Additional AdditionalData  // the zero value is none
}

// Optional is a value that may be absent, as the zero Optional is.
type Optional[T comparable] struct {
	Value   T
	Present bool
}

// Some returns an Optional that is present.
func Some[T comparable](value T) Optional[T] { return Optional[T]{Value: value, Present: true} }

// Timestamp returns t for [Message.Timestamp]. A time that does not fit, such as
// the zero time, gives the value for "not known".
func Timestamp(t time.Time) uint32 {
	if seconds := t.Unix(); seconds == int64(uint32(seconds)) {
		return uint32(seconds)
	}
	return 0
}

func (m *Message) version() uint8 {
	if m.Version == 0 {
		return CurrentVersion
	}
	return m.Version
}

// check applies the standard's field table, which asks for more than the schema.
// A message that fails it is not sent, but is accepted when received.
func (m *Message) check() error {
	switch {
	case m.Identifier == 0:
		return rangeError("messageIdentifier", "1..255")
	case m.VehicleType < M1 || m.VehicleType > lastVehicleType(m.version()):
		return fieldError("vehicleType", fmt.Errorf("%w: version %d has no %s", asn1per.ErrRange, m.version(), m.VehicleType))
	case m.Additional.dataSize > MaxAdditionalData:
		return errDataTooLong(int(m.Additional.dataSize))
	}
	return m.Location.check()
}

// occupantsField is the name of the occupant count, which version 3 changed.
func occupantsField(version uint8) string {
	if version < 3 {
		return "numberOfPassengers"
	}
	return "numberOfOccupants"
}

func fieldError(field string, cause error) error {
	return &asn1per.FieldError{Field: field, Err: cause}
}

func rangeError(field, allowed string) error {
	return fieldError(field, fmt.Errorf("%w %s", asn1per.ErrRange, allowed))
}

func errVersion(version uint8, supported string) error {
	return fieldError("msdVersion", fmt.Errorf("%w %d; %s", ErrVersion, version, supported))
}

func errSize(field string, size, limit int) error {
	return fieldError(field, fmt.Errorf("%w: %d octets, where %d is the most", ErrTooLong, size, limit))
}
