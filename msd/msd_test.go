package msd

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/asn1per"
)

// The examples of the three editions of EN 15722.
const (
	example2020 = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"
	example2015 = "02251C0680E30A51439E2955D43800800437F80A3105669023F8A71166932185B004150043C040"
	example2011 = "015C0681D54970D65C3597CA0420C41464583ADE68AC52E9BB8413F149C07414FB414F6010180813E82181823230"
)

func example(tb testing.TB) Message {
	vin, err := ParseVIN("ECALLEXAMPLE02020")
	require.NoError(tb, err)
	return Message{
		Version: 3, Identifier: 1, Automatic: true, VehicleType: M1, VIN: vin, Propulsion: Gasoline | Electric,
		Timestamp: 1579992331, Occupants: Some[uint8](2),
		Location: Location{
			Latitude: 187996428, Longitude: 18859320, Trusted: true, Direction: 45,
			N1: Some(Delta{0, 10}), N2: Some(Delta{0, 30}),
		},
	}
}

func TestTheStandardsExamples(t *testing.T) {
	encoded, err := example(t).AppendBinary([]byte{0xAA})
	require.NoError(t, err)
	assert.Equal(t, unhex(t, "AA"+example2020), encoded)

	var m Message
	require.NoError(t, m.UnmarshalBinary(unhex(t, example2020+"0000FF")))
	assert.Equal(t, example(t), m)

	require.NoError(t, m.UnmarshalBinary(unhex(t, example2015)))
	assert.Equal(t, "ECALLEXAMPLE02013", m.VIN.String())
	assert.Equal(t, Gasoline, m.Propulsion, "six flags are present but false")
	assert.Equal(t, Some(Delta{0, 30}), m.Location.N2)

	require.NoError(t, m.UnmarshalBinary(unhex(t, example2011)))
	assert.Equal(t, Gasoline|Electric, m.Propulsion)
	assert.Equal(t, "1.2.125", m.Additional.OID())
	assert.Equal(t, []byte("00FF"), m.Additional.Data())
	_, err = m.MarshalBinary()
	assert.ErrorIs(t, err, ErrVersion)
}

func TestNothingIsAllocated(t *testing.T) {
	m := example(t)
	var err error
	m.Additional, err = NewAdditionalData("1.2.3.4", make([]byte, MaxAdditionalData))
	require.NoError(t, err)

	var back Message
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		var buf [MaxSize]byte
		encoded, _ := m.AppendBinary(buf[:0])
		back, _ = Decode(encoded)
	}))
	assert.Equal(t, m, back)
}

func TestAbsentRecentLocations(t *testing.T) {
	for version, want := range map[uint8]Optional[Delta]{0: Some(Delta{}), 2: {}} {
		encoded, err := Message{Version: version, Identifier: 1, VehicleType: M1, Location: UnknownLocation()}.MarshalBinary()
		require.NoError(t, err)
		m, err := Decode(encoded)
		require.NoError(t, err)
		assert.False(t, m.Location.Known())
		assert.Equal(t, want, m.Location.N1)
		assert.Equal(t, want, m.Location.N2)
	}
}

func TestEncodingErrorsNameTheFieldAndNoValue(t *testing.T) {
	for field, spoil := range map[string]func(*Message){
		"msdVersion":              func(m *Message) { m.Version = 4 },
		"messageIdentifier":       func(m *Message) { m.Identifier = 0 },
		"vehicleType":             func(m *Message) { m.Version, m.VehicleType = 2, SC },
		"positionLatitude":        func(m *Message) { m.Location.Latitude = 777777777 },
		"positionLongitude":       func(m *Message) { m.Location.Longitude = -777777777 },
		"vehicleDirection":        func(m *Message) { m.Location.Direction = 180 },
		"recentVehicleLocationN2": func(m *Message) { m.Location.N2.Value.Longitude = 777 },
		"optionalAdditionalData": func(m *Message) {
			m.Additional, _ = NewAdditionalData("1.2.3.4.5.6.7", make([]byte, MaxAdditionalData))
		},
	} {
		m := example(t)
		spoil(&m)
		out, err := m.AppendBinary([]byte{1})
		var inField *asn1per.FieldError
		require.ErrorAs(t, err, &inField, field)
		assert.Equal(t, field, inField.Field)
		assert.NotContains(t, err.Error(), "777")
		assert.Equal(t, []byte{1}, out)
	}
}

func TestDecodingErrorsNameTheField(t *testing.T) {
	for size, field := range map[byte]string{
		1: "messageIdentifier", 9: vinField, 19: "timestamp", 24: "vehicleLocation", 35: "numberOfOccupants",
	} {
		data := unhex(t, example2020)
		data[1] = size
		_, err := Decode(data)
		assert.EqualError(t, err, field+": the data ends too soon")
	}
	_, err := Decode(append([]byte{3, 0x80, 138}, make([]byte, 1400)...))
	assert.ErrorIs(t, err, ErrTooLong)
}

func TestEveryPlaceOfAVINIsChecked(t *testing.T) {
	for place := range uint64(vinCharMask + 1) {
		want := place < uint64(len(vinAlphabet))
		for i := range vinTail {
			assert.Equal(t, want, VIN{head: place << (vinCharBits * (i + 1))}.valid())
			assert.Equal(t, want, VIN{head: place, tail: place << (vinCharBits * i)}.valid())
			assert.Equal(t, want, VIN{tail: place << (vinCharBits * i)}.valid())
		}
	}
}

func TestSettingsAsPeopleWriteThem(t *testing.T) {
	var vin VIN
	require.NoError(t, vin.UnmarshalText([]byte(" eca-llexam ple02020\n")))
	assert.Equal(t, example(t).VIN, vin)
	_, err := ParseVIN("ECALLEXAMPLEO2020")
	assert.ErrorContains(t, err, "character 13 is 'O'")
	_, err = ParseVIN("ECALL")
	assert.ErrorContains(t, err, "17 characters, not 5")

	for text, want := range map[string]VehicleType{
		"m1": M1, " L3E ": L3e, "Other": OtherVehicle, "lightCommercialVehiclesClassN1": N1, "trailersCategoryO": O,
	} {
		var got VehicleType
		require.NoError(t, got.UnmarshalText([]byte(text)))
		assert.Equal(t, want, got)
	}
	_, err = ParseVehicleType("car")
	assert.ErrorContains(t, err, "use one of M1, M2")

	p, err := ParsePropulsion("Petrol", "LPG, electric", "hydrogenStorage")
	require.NoError(t, err)
	assert.Equal(t, "gasoline, lpg, electric, hydrogen", p.String())
	_, err = ParsePropulsion("steam")
	assert.ErrorContains(t, err, `"steam" is not a kind of propulsion; use gasoline, diesel`)
}

func TestUnits(t *testing.T) {
	for degrees, want := range map[float64]uint8{0: 0, 90.9: 45, 358.9: 179, 359: 0, 360: 0, -90: 135, math.Inf(1): 255} {
		assert.Equal(t, want, Direction(degrees), degrees)
	}
	assert.EqualValues(t, -187996428, Coordinate(-52.22123))
	assert.EqualValues(t, UnknownCoordinate, Coordinate(math.NaN()))
	assert.EqualValues(t, uint32(4102444800), Timestamp(time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC)))
	assert.Zero(t, Timestamp(time.Time{}))
}

func TestJSONSlips(t *testing.T) {
	clean, err := json.Marshal(example(t))
	require.NoError(t, err)
	for _, c := range []struct{ old, new, want string }{
		{`"msdVersion":3,`, ``, ""},
		{`:45`, `:45.0,"optionalAdditionalData":null`, ""},
		{`numberOfOccupants`, `numberOfPassengers`, "numberOfPassengers: not a field of this version"},
		{`testCall`, `testcall`, "control.testcall: not a field"},
		{`"timestamp":1579992331,`, ``, "timestamp: missing"},
		{`"timestamp"`, `"timestamp":1,"timestamp"`, `"timestamp" is given twice`},
		{`187996428`, `52.22123`, "vehicleLocation.positionLatitude: must be a whole number"},
		{`"testCall":false`, `"testCall":"no"`, "control.testCall: must be true or false"},
	} {
		var m Message
		err := json.Unmarshal([]byte(strings.Replace(string(clean), c.old, c.new, 1)), &m)
		if c.want != "" {
			assert.ErrorContains(t, err, c.want)
			assert.Zero(t, m)
		} else if assert.NoError(t, err) {
			assert.Equal(t, example(t), m)
		}
	}
}

func TestTypedBlocks(t *testing.T) {
	era := ERAGlonass{Severity: Some[uint16](250), Crash: Some(CrashInfo{CrashFront: Some(true), CrashRear: Some(false)}), PZ90: true}
	_, err := era.AdditionalData(OIDERAGlonass1)
	assert.ErrorContains(t, err, "coordinateSystemType")
	_, err = EuroNCAP{RangeLimit: 99}.AdditionalData()
	assert.EqualError(t, err, "rangeLimit: out of range 100..255")

	m := example(t)
	m.Additional, err = era.AdditionalData(OIDERAGlonass2)
	require.NoError(t, err)
	back, err := m.Additional.ERAGlonass()
	require.NoError(t, err)
	assert.Equal(t, era, back)
	assert.Regexp(t, `ASI15 2.50\n +Faults +unknown\n +Crash +crashFront\n +Coordinates +PZ-90`, m.Table())
	_, err = m.Additional.EuroNCAP()
	assert.ErrorContains(t, err, "not the OID of Euro NCAP")

	m.Additional, err = NewAdditionalData(OIDEuroNCAP, []byte{0x08, 0x32})
	require.NoError(t, err)
	assert.Regexp(t, "Warning +deltaVX: the data ends too soon", m.Table())
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{example2020, example2015, example2011} {
		f.Add(unhex(f, seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data)
		if err != nil {
			return
		}
		assert.NotEmpty(t, m.Table())
		text, err := json.Marshal(m)
		require.NoError(t, err)
		var again Message
		require.NoError(t, json.Unmarshal(text, &again))
		assert.Equal(t, m, again)
		if encoded, err := m.MarshalBinary(); err == nil {
			require.NoError(t, again.UnmarshalBinary(encoded))
			assert.Equal(t, m, again)
		}
	})
}

func FuzzJSON(f *testing.F) {
	seed, err := json.Marshal(example(f))
	require.NoError(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, text []byte) {
		var m Message
		if m.UnmarshalJSON(text) != nil {
			return
		}
		if encoded, err := m.MarshalBinary(); err == nil {
			again, err := Decode(encoded)
			require.NoError(t, err)
			assert.Equal(t, m, again)
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	m, buf := example(b), make([]byte, 0, MaxSize)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := m.AppendBinary(buf); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	data := unhex(b, example2020)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Decode(data); err != nil {
			b.Fatal(err)
		}
	}
}
