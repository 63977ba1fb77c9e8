package asn1per

import (
	"errors"
	"math/bits"
	"strconv"
	"strings"
)

// ErrOID is returned for what is not a relative object identifier.
var ErrOID = errors.New("not a relative OID, such as 8.1")

const (
	arcContinues = 0x80
	arcBits      = 7
)

// RelativeOID holds the contents octets of a RELATIVE-OID: each arc in base 128,
// with the top bit set on all but its last octet (X.690 8.20). Unlike those of an
// OBJECT IDENTIFIER, the first two arcs are not merged. An arc has up to 64 bits.
type RelativeOID []byte

// ParseRelativeOID reads dotted decimal, such as "1.4.2".
func ParseRelativeOID(dotted string) (RelativeOID, error) {
	var oid RelativeOID
	for digits := range strings.SplitSeq(dotted, ".") {
		arc, err := strconv.ParseUint(digits, 10, 64)
		if err != nil {
			return nil, ErrOID
		}
		for group := (bits.Len64(arc) - 1) / arcBits; group > 0; group-- {
			oid = append(oid, byte(arc>>(arcBits*group))|arcContinues)
		}
		oid = append(oid, byte(arc)&^arcContinues)
	}
	return oid, nil
}

// Valid reports whether there is at least one arc, and each is whole and in its
// shortest form.
func (oid RelativeOID) Valid() bool {
	for {
		_, size := oid.firstArc()
		if oid = oid[size:]; size == 0 || len(oid) == 0 {
			return size > 0
		}
	}
}

// String returns the valid arcs in dotted decimal.
func (oid RelativeOID) String() string {
	var arcs []string
	for arc, size := oid.firstArc(); size > 0; arc, size = oid.firstArc() {
		arcs = append(arcs, strconv.FormatUint(arc, 10))
		oid = oid[size:]
	}
	return strings.Join(arcs, ".")
}

// firstArc returns a size of 0 if there is no valid arc.
func (oid RelativeOID) firstArc() (arc uint64, size int) {
	for i, octet := range oid {
		if arc == 0 && octet == arcContinues || bits.LeadingZeros64(arc) < arcBits {
			break
		}
		arc = arc<<arcBits | uint64(octet&^arcContinues)
		if octet&arcContinues == 0 {
			return arc, i + 1
		}
	}
	return 0, 0
}
