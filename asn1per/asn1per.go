// Package asn1per reads and writes the primitives of ASN.1's unaligned packed
// encoding rules (ITU-T X.691): bits, constrained integers, enumerations,
// lengths, octet strings and extension additions. A codec for a schema is a
// sequence of calls in the schema's order. Nothing is allocated.
//
// A [Reader] or [Writer] remembers its first error, and the field in which it
// came, so a codec checks once at the end. Errors never quote a value.
//
// Lengths of 16384 and more, which X.691 sends in fragments, are refused.
package asn1per

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"
)

// MaxLength is the greatest length that needs no fragments.
const MaxLength = 16383

// The causes of a [FieldError].
var (
	ErrTruncated = errors.New("the data ends too soon")
	ErrRange     = errors.New("out of range")
	ErrNoRoom    = errors.New("too long for the buffer")
)

// FieldError is an error in one field of a value.
type FieldError struct {
	Field string
	Err   error
}

func (e *FieldError) Error() string {
	if e.Field == "" {
		return e.Err.Error()
	}
	return e.Field + ": " + e.Err.Error()
}

func (e *FieldError) Unwrap() error { return e.Err }

const (
	shortLengths = 128 // lengths below this take one octet
	smallNumbers = 64  // "normally small" numbers below this take six bits
	// wordBits is the most that one 64-bit word holds at any bit offset.
	wordBits = 56
)

// width is the number of bits in an integer constrained to lo..hi.
func width(lo, hi int64) int { return bits.Len64(uint64(hi - lo)) }

type problem uint8

const (
	none problem = iota
	truncated
	outOfRange
	noRoom
)

// status is the first error of a Reader or Writer. The error it builds points
// to nothing in it, which lets the compiler keep their buffers on the stack.
type status struct {
	field   string
	problem problem
	lo, hi  int64 // for outOfRange
}

// Field names the field that the following calls belong to, for errors.
func (s *status) Field(name string) {
	if s.problem == none {
		s.field = name
	}
}

// Err returns the first error as a [*FieldError], or nil.
func (s *status) Err() error {
	var cause error
	switch s.problem {
	case none:
		return nil
	case truncated:
		cause = ErrTruncated
	case outOfRange:
		cause = fmt.Errorf("%w %d..%d", ErrRange, s.lo, s.hi)
	case noRoom:
		cause = ErrNoRoom
	}
	return &FieldError{Field: strings.Clone(s.field), Err: cause}
}

func (s *status) fail(p problem) {
	if s.problem == none {
		s.problem = p
	}
}

func (s *status) failRange(lo, hi int64) {
	if s.problem == none {
		s.problem, s.lo, s.hi = outOfRange, lo, hi
	}
}
