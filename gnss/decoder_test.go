package gnss

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/msd"
)

const (
	rmc = "GPRMC,101500.00,A,5230.0000,N,01315.0000,E,36.0,90.0,140326,,,A"
	gga = "GPGGA,101500.00,5230.0000,N,01315.0000,E,1,08,1.5,40.0,M,46.0,M,,"
)

var rmcTime = time.Date(2026, 3, 14, 10, 15, 0, 0, time.UTC)

// nmea frames sentences.
func nmea(bodies ...string) (stream string) {
	for _, body := range bodies {
		var sum byte
		for _, b := range []byte(body) {
			sum ^= b
		}
		stream += fmt.Sprintf("$%s*%02X\r\n", body, sum)
	}
	return stream
}

// pvt returns a NAV-PVT at 33.5 S, 70.25 W, a millisecond before rmcTime.
func pvt(fixType, flags byte) string {
	p := make([]byte, 92)
	copy(p[4:], []byte{0xEA, 0x07, 3, 14, 10, 15, 0, 0x07})
	p[20], p[21] = fixType, flags
	for offset, value := range map[int]int32{16: -1e6, 24: -70.25e7, 28: -33.5e7, 40: 2000, 60: 5000, 64: 270e5} {
		binary.LittleEndian.PutUint32(p[offset:], uint32(value))
	}
	return ubx(p)
}

func ubx(payload []byte) string {
	message := append([]byte{1, 7, byte(len(payload)), 0}, payload...)
	var a, b byte
	for _, octet := range message {
		a += octet
		b += a
	}
	return "\xB5\x62" + string(append(message, a, b))
}

func decode(stream string) (fixes []Fix) {
	new(Decoder).Feed([]byte(stream), func(fix Fix) { fixes = append(fixes, fix) })
	return fixes
}

func decodeOne(t *testing.T, stream string) Fix {
	t.Helper()
	fixes := decode(stream)
	require.Len(t, fixes, 1)
	return fixes[0]
}

func TestAnEpochIsMergedInAnyOrder(t *testing.T) {
	for _, stream := range []string{nmea(rmc, gga), nmea(gga, rmc), nmea(gga, rmc, strings.Replace(rmc, "GP", "GA", 1))} {
		fix := decodeOne(t, stream)
		assert.Equal(t, rmcTime, fix.Time)
		assert.Equal(t, []float64{52.5, 13.25, 15}, []float64{fix.Latitude, fix.Longitude, fix.Radius})
		assert.Equal(t, msd.Some(90.0), fix.Course)
		assert.InDelta(t, 18.52, fix.Speed.Value, 1e-9)
	}
}

func TestNavPVT(t *testing.T) {
	fix := decodeOne(t, pvt(3, 1))
	assert.Equal(t, rmcTime.Add(-time.Millisecond), fix.Time)
	assert.Equal(t, []float64{-33.5, -70.25, 4.9, 270, 5}, []float64{fix.Latitude, fix.Longitude, fix.Radius, fix.Course.Value, fix.Speed.Value})
	assert.True(t, decodeOne(t, pvt(1, 1)).DeadReckoned)
	assert.Empty(t, decode(pvt(0, 1)+pvt(5, 1)+pvt(3, 0)))
}

func TestWhatIsNoFix(t *testing.T) {
	for name, stream := range map[string]string{
		"void":            nmea(strings.Replace(rmc, ",A,", ",V,", 1)),
		"simulated":       nmea(strings.Replace(rmc, ",,,A", ",,,S", 1), strings.Replace(gga, ",1,", ",8,", 1)),
		"by hand":         nmea(strings.Replace(rmc, ",,,A", ",,,M", 1), strings.Replace(gga, ",1,", ",7,", 1)),
		"zeros":           nmea("GPRMC,101500,A,0000.0000,N,00000.0000,E,0,0,140326,,"),
		"beyond the pole": nmea(strings.Replace(rmc, "5230.", "9130.", 1)),
		"61 minutes":      nmea(strings.Replace(rmc, "5230.", "5261.", 1)),
		"no hemisphere":   nmea(strings.Replace(rmc, ",N,", ",,", 1)),
		"hour 25":         nmea(strings.Replace(rmc, "101500", "251500", 1)),
		"proprietary":     nmea(strings.Replace(rmc, "GP", "PG", 1)),
		"bad checksum":    strings.Replace(nmea(rmc), "5230", "5231", 1),
		"no checksum":     "$" + rmc + "\r\n",
		"too long":        nmea(rmc + strings.Repeat(",", 10*maxSentence)),
		"damaged UBX":     strings.Replace(pvt(3, 1), "\xEA", "\xEB", 1),
	} {
		assert.Empty(t, decode(stream), name)
	}
}

func TestNoiseHidesNothing(t *testing.T) {
	for _, noise := range []string{
		"[2026-03-14 10:15:00.123] ", "pi@bench:~$ ", "\x1b[32mRX\x1b[0m *> ", nmea(rmc)[:30], "$" + strings.Repeat("x", 1000),
		"\xB5", "\xB5\x62\x01\x07\xFF\xFF", pvt(3, 1)[:6], pvt(3, 1)[:40],
	} {
		assert.Equal(t, decodeOne(t, nmea(rmc)), decodeOne(t, noise+nmea(rmc)+noise), "%q", noise)
		assert.Equal(t, decodeOne(t, pvt(3, 1)), decodeOne(t, noise+pvt(3, 1)), "%q", noise)
	}
}

func TestAccuracy(t *testing.T) {
	gst := "GPGST,101500.00,9,,,,100,80,50"
	later := func(seconds string) string { return strings.Replace(rmc, "101500", "1015"+seconds, 1) }
	var radii []float64
	for _, fix := range decode(nmea(rmc, gga, gst, later("01"), later("09"), "GPGSA,A,3,,,,,,,,,,,,,4,3,2", later("30"))) {
		radii = append(radii, fix.Radius)
	}
	assert.InDeltaSlice(t, []float64{245, 245, 30, 0}, radii, 1e-9)
}

func TestCourseFromVTG(t *testing.T) {
	vtg := "GPVTG,45.0,T,,M,10.0,N,18.5,K,A"
	assert.Equal(t, msd.Some(45.0), decodeOne(t, nmea(gga, vtg)).Course)
	assert.Equal(t, msd.Some(90.0), decodeOne(t, nmea(rmc, vtg)).Course)
}

func TestTheDateIsCarriedOverMidnight(t *testing.T) {
	fixes := decode(nmea(strings.Replace(rmc, "101500", "235959", 1), strings.Replace(gga, "101500", "000000", 1)))
	require.Len(t, fixes, 2)
	assert.Equal(t, time.Date(2026, 3, 15, 0, 0, 0, 0, time.UTC), fixes[1].Time)
}

func TestOnlyADateThatComesWithAFixCounts(t *testing.T) {
	assert.Zero(t, decodeOne(t, nmea("GPRMC,101459,V,,,,,,,060180,,,N", "GPZDA,101458,06,01,1980,,", gga)).Time)
	assert.Zero(t, decodeOne(t, nmea(strings.Replace(rmc, "140326", "310226", 1))).Time)
	assert.Equal(t, rmcTime, decodeOne(t, nmea(gga, "GPZDA,101500,14,03,2026,,")).Time)
}

func TestWeekRollover(t *testing.T) {
	for notBefore, want := range map[int]string{1999: "1999-08-22", 2019: "2019-04-07", 2026: "2038-11-21"} {
		var got time.Time
		d := Decoder{NotBefore: time.Date(notBefore, 1, 1, 0, 0, 0, 0, time.UTC)}
		d.Feed([]byte(nmea(strings.Replace(rmc, "140326", "220899", 1))), func(fix Fix) { got = fix.Time })
		assert.Equal(t, want+" 10:15:00", got.Format(time.DateTime))
	}
}

func TestReadLog(t *testing.T) {
	saved, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+nmea(rmc))))
	require.NoError(t, err)
	var got Fix
	keep := func(fix Fix) { got = fix }
	require.NoError(t, new(Decoder).ReadLog(strings.NewReader(string(saved)), keep))
	assert.Equal(t, decodeOne(t, nmea(rmc)), got)

	assert.ErrorIs(t, new(Decoder).ReadLog(strings.NewReader("a shopping list"), keep), ErrNotALog)
	assert.ErrorIs(t, new(Decoder).ReadLog(iotest.ErrReader(assert.AnError), keep), assert.AnError)
}

func TestNoTextOfAPositionLingers(t *testing.T) {
	var d Decoder
	for _, b := range []byte(nmea(gga)[:40] + nmea(gga, rmc) + pvt(3, 1)[:50] + pvt(3, 1)) {
		d.Feed([]byte{b}, func(Fix) {})
	}
	assert.Zero(t, d.nmea.buf)
	assert.Zero(t, d.ubx.buf)
}

func TestNothingIsAllocated(t *testing.T) {
	stream := []byte(nmea(rmc, gga, "GPZDA,101500,14,03,2026,,", "GPTXT,01,01,02,ANTSTATUS=OK") + pvt(3, 1))
	var d Decoder
	var track Track
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		d.Feed(stream, func(fix Fix) { track.Add(fix, 0) })
		track.Position(0)
	}))
}

// FuzzDecoder also frames its input, as the fuzzer would seldom hit a checksum.
func FuzzDecoder(f *testing.F) {
	f.Add(rmc+"\n"+gga+"\nGPGST,101500,1,,,,2,3,4\nGPZDA,101500,14,03,2026,,\nGPVTG,1,T,,M,2,N,3,K,A", uint8(7))
	f.Add("GNGNS,101501,5230,S,01315,W,ANE,8,1.0\nGPGLL,5230,N,01315,E,101502,A,E\nGPGSA,A,3,,,,,,,,,,,,,4,3,2", uint8(0))
	f.Add(pvt(3, 1)[ubxHeaderSize:][:92], uint8(50))
	f.Add(nmea(rmc)+pvt(3, 1), uint8(3))
	f.Fuzz(func(t *testing.T, input string, chunk uint8) {
		input = input[:min(len(input), 2048)]
		stream := input + nmea(strings.Split(input, "\n")...) + ubx([]byte(input[:min(len(input), 92)]))

		whole := lastFix([]byte(stream), func() int { return len(stream) })
		cut := lastFix([]byte(stream), func() int { return 1 + int(chunk) })
		require.Equal(t, whole.messages, cut.messages)
		require.Equal(t, whole.fix.Latitude, cut.fix.Latitude)

		var track Track
		for i, fix := range decode(stream) {
			now := time.Duration(i) * time.Second
			track.Add(fix, now)
			_, err := msd.Message{Identifier: 1, VehicleType: msd.M1, Location: track.Position(now).Location}.MarshalBinary()
			require.NoError(t, err)
		}
	})
}
