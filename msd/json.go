package msd

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"

	"github.com/ecall/ecall/asn1per"
)

// MarshalJSON writes the message under the field names of its version's schema,
// with numbers as they are sent.
func (m Message) MarshalJSON() ([]byte, error) {
	version, loc := m.version(), m.Location
	var control, storage, position, out jsonBuilder
	control.boolean("automaticActivation", m.Automatic)
	control.boolean("testCall", m.Test)
	control.boolean("positionCanBeTrusted", loc.Trusted)
	control.text("vehicleType", m.VehicleType.schemaName(version))
	for _, s := range storesOf(version) {
		storage.boolean(s.schemaName, m.Propulsion&s.flag != 0)
	}
	position.integer("positionLatitude", int64(loc.Latitude))
	position.integer("positionLongitude", int64(loc.Longitude))

	out.integer("msdVersion", int64(version))
	out.integer("messageIdentifier", int64(m.Identifier))
	out.object("control", control)
	out.text(vinField, m.VIN.String())
	out.object(propulsionField, storage)
	out.integer("timestamp", int64(m.Timestamp))
	out.object("vehicleLocation", position)
	out.integer("vehicleDirection", int64(loc.Direction))
	marshalDelta(&out, n1Field, loc.N1, version)
	marshalDelta(&out, n2Field, loc.N2, version)
	if m.Occupants.Present {
		out.integer(occupantsField(version), int64(m.Occupants.Value))
	}
	if m.Additional.present {
		var block jsonBuilder
		block.text("oid", m.Additional.OID())
		block.text("data", fmt.Sprintf("%X", m.Additional.data()))
		out.object(additionalField, block)
	}
	return out.bytes(), nil
}

func marshalDelta(out *jsonBuilder, key string, delta Optional[Delta], version uint8) {
	if !delta.Present {
		if version < 3 {
			return
		}
		delta.Value = Delta{}
	}
	var b jsonBuilder
	b.integer("latitudeDelta", int64(delta.Value.Latitude))
	b.integer("longitudeDelta", int64(delta.Value.Longitude))
	out.object(key, b)
}

// UnmarshalJSON reads what [Message.MarshalJSON] writes. The version and any
// storage flag may be left out. A key that is unknown or given twice is an
// error, so that a slip of the pen loses nothing. On an error m is left as it was.
func (m *Message) UnmarshalJSON(data []byte) error {
	var read Message
	err := readJSON(data, read.unmarshal)
	if err == nil {
		*m = read
	}
	return err
}

func (m *Message) unmarshal(o *jsonObject) {
	m.Version = CurrentVersion
	if o.has("msdVersion") {
		m.Version = uint8(o.integer("msdVersion", 0, math.MaxUint8))
	}
	if m.Version < 1 || m.Version > CurrentVersion {
		o.check("msdVersion", fmt.Errorf("%w %d", ErrVersion, m.Version))
	}
	m.Identifier = uint8(o.integer("messageIdentifier", 0, math.MaxUint8))
	o.object("control", m.unmarshalControl)

	var err error
	m.VIN, err = exactVIN(o.text(vinField))
	o.check(vinField, err)
	o.object(propulsionField, func(o *jsonObject) {
		for _, s := range storesOf(m.Version) {
			if o.has(s.schemaName) && o.boolean(s.schemaName) {
				m.Propulsion |= s.flag
			}
		}
	})
	m.Timestamp = uint32(o.integer("timestamp", 0, math.MaxUint32))
	m.Location.unmarshal(o, m.Version)
	if key := occupantsField(m.Version); o.has(key) {
		m.Occupants = Some(uint8(o.integer(key, 0, math.MaxUint8)))
	}
	if o.has(additionalField) {
		o.object(additionalField, m.Additional.unmarshal)
	}
}

func (m *Message) unmarshalControl(o *jsonObject) {
	m.Automatic = o.boolean("automaticActivation")
	m.Test = o.boolean("testCall")
	m.Location.Trusted = o.boolean("positionCanBeTrusted")

	name := o.text("vehicleType")
	var added uint32
	if _, err := fmt.Sscanf(name, "extension-%d", &added); err == nil && added < 1<<24 {
		m.VehicleType = OtherVehicle + 1 + VehicleType(added)
		return
	}
	t, err := ParseVehicleType(name)
	if err != nil {
		o.check("vehicleType", fmt.Errorf("%w: %w", asn1per.ErrRange, err))
	}
	m.VehicleType = t
}

func (l *Location) unmarshal(o *jsonObject, version uint8) {
	o.object("vehicleLocation", func(o *jsonObject) {
		l.Latitude = int32(o.integer("positionLatitude", math.MinInt32, math.MaxInt32))
		l.Longitude = int32(o.integer("positionLongitude", math.MinInt32, math.MaxInt32))
	})
	l.Direction = uint8(o.integer("vehicleDirection", 0, math.MaxUint8))
	l.N1 = unmarshalDelta(o, n1Field, version)
	l.N2 = unmarshalDelta(o, n2Field, version)
}

func unmarshalDelta(o *jsonObject, key string, version uint8) (delta Optional[Delta]) {
	if version == 3 || o.has(key) {
		o.object(key, func(o *jsonObject) {
			delta = Some(Delta{
				Latitude:  int16(o.integer("latitudeDelta", MinDelta, MaxDelta)),
				Longitude: int16(o.integer("longitudeDelta", MinDelta, MaxDelta)),
			})
		})
	}
	return delta
}

func (a *AdditionalData) unmarshal(o *jsonObject) {
	oid := o.text("oid")
	data, err := hex.DecodeString(o.text("data"))
	if err != nil {
		o.check("data", errors.New("must be hex digits, two for each octet"))
	}
	*a, err = newBlock(oid, data)
	o.fail(err)
}
