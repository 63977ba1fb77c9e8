package msd

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/ecall/ecall/asn1per"
)

// Decode reads an MSD of version 1, 2 or 3. Whatever follows the message is
// ignored, such as the padding of an in-band payload.
func Decode(data []byte) (m Message, err error) {
	version, body, err := open(data)
	if err != nil {
		return Message{}, err
	}
	m.Version = version
	r := asn1per.NewReader(body)
	m.decode(&r)
	if err = r.Err(); err == nil {
		err = m.checkSchema()
	}
	if err != nil {
		return Message{}, err
	}
	return m, nil
}

// UnmarshalBinary is [Decode]. On an error m is left as it was.
func (m *Message) UnmarshalBinary(data []byte) error {
	decoded, err := Decode(data)
	if err == nil {
		*m = decoded
	}
	return err
}

// open returns the version of a message and the MSDMessage inside it.
func open(data []byte) (version uint8, body []byte, err error) {
	if len(data) == 0 {
		return 0, nil, fieldError("msdVersion", asn1per.ErrTruncated)
	}
	switch version = data[0]; version {
	case 1: // has no length
		return version, data[1:min(len(data), MaxSize)], nil
	case 2, 3:
	default:
		return 0, nil, errVersion(version, "1, 2 and 3 can be decoded")
	}

	r := asn1per.NewReader(data[1:])
	r.Field("msd length")
	length := r.Length()
	start := 1 + r.Offset()/8
	switch end := start + length; {
	case r.Err() != nil:
		return 0, nil, r.Err()
	case end > len(data):
		return 0, nil, fieldError("msd", fmt.Errorf("%w: %d of %d octets", asn1per.ErrTruncated, len(data), end))
	case end > MaxSize:
		return 0, nil, errSize("msd", end, MaxSize)
	default:
		return version, data[start:end], nil
	}
}

// decode reads MSDMessage.
func (m *Message) decode(r *asn1per.Reader) {
	r.Field("msd")
	extended, hasAdditional := r.Bool(), r.Bool()
	m.decodeStructure(r)
	if hasAdditional {
		m.Additional.decode(r)
	}
	if extended {
		r.Field("extension of msd")
		r.SkipAdditions()
	}
}

func (m *Message) decodeStructure(r *asn1per.Reader) {
	loc := &m.Location
	extended := r.Bool()
	loc.N1.Present = m.Version == 3 || r.Bool()
	loc.N2.Present = m.Version == 3 || r.Bool()
	m.Occupants.Present = r.Bool()

	r.Field("messageIdentifier")
	m.Identifier = uint8(r.Bits(8))
	r.Field("control")
	m.Automatic, m.Test, loc.Trusted = r.Bool(), r.Bool(), r.Bool()
	m.VehicleType = decodeVehicleType(r, m.Version)
	r.Field(vinField)
	m.VIN = VIN{head: r.Bits(vinHead * vinCharBits), tail: r.Bits(vinTail * vinCharBits)}
	m.Propulsion = decodePropulsion(r, m.Version)
	r.Field("timestamp")
	m.Timestamp = uint32(r.Bits(32))
	loc.decode(r)
	if m.Occupants.Present {
		r.Field(occupantsField(m.Version))
		m.Occupants.Value = uint8(r.Bits(8))
	}
	if extended {
		r.Field("extension of msdStructure")
		r.SkipAdditions()
	}
}

func decodeVehicleType(r *asn1per.Reader, version uint8) VehicleType {
	r.Field("vehicleType")
	last := lastVehicleType(version)
	t := M1 + VehicleType(r.Enum(int(last)))
	if t > last {
		t += OtherVehicle - last // what is added to version 2 is not what version 3 has there
	}
	return t
}

func decodePropulsion(r *asn1per.Reader, version uint8) Propulsion {
	r.Field(propulsionField)
	extended := r.Bool()
	count := len(storesOf(version))
	present := uint8(r.Bits(count)) << (storeCount - count)

	// A flag that is present may still be false. Both sets are taken from the end.
	var p Propulsion
	for values := r.Bits(bits.OnesCount8(present)); present != 0; values >>= 1 {
		last := present & -present
		if values&1 != 0 {
			p |= Propulsion(last)
		}
		present ^= last
	}
	if extended {
		r.SkipAdditions()
	}
	return p
}

func (l *Location) decode(r *asn1per.Reader) {
	r.Field("vehicleLocation")
	l.Latitude = int32(r.Bits(32)) + math.MinInt32
	l.Longitude = int32(r.Bits(32)) + math.MinInt32
	r.Field("vehicleDirection")
	l.Direction = uint8(r.Bits(8))
	if l.N1.Present {
		l.N1.Value = decodeDelta(r, n1Field)
	}
	if l.N2.Present {
		l.N2.Value = decodeDelta(r, n2Field)
	}
}

func decodeDelta(r *asn1per.Reader, field string) Delta {
	r.Field(field)
	both := r.Bits(2 * deltaBits)
	return Delta{Latitude: int16(both>>deltaBits) + MinDelta, Longitude: int16(both%(1<<deltaBits)) + MinDelta}
}

// checkSchema applies the constraints that are not a plain range.
func (m *Message) checkSchema() error {
	switch {
	case !m.VIN.valid():
		return rangeError(vinField, "of the characters that a VIN may have")
	case m.Additional.present && !m.Additional.oid().Valid():
		return fieldError(oidField, asn1per.ErrOID)
	case m.Version == 3:
		return checkDirection(m.Location.Direction)
	}
	return nil
}
