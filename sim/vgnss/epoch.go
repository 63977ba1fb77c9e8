package vgnss

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

const satellitesInUse = 8

// epoch is all that the receiver has to say at one instant.
type epoch struct {
	settings
	Vehicle
	date time.Time
}

func (e *epoch) append(buf []byte) []byte {
	e.Latitude = math.Max(math.Min(e.Latitude+e.offset/earthRadius*180/math.Pi, 90), -90)
	if e.output == UBX {
		return e.appendUBX(buf)
	}
	buf = e.appendNMEA(buf)
	if e.output == Garbage {
		for i := range buf {
			buf[i] = buf[i]<<2 | 0x80
		}
	}
	return buf
}

func (e *epoch) course() float64 { return math.Mod(math.Mod(e.Heading, 360)+360, 360) }

func (e *epoch) appendNMEA(buf []byte) []byte {
	clock := e.date.Format("150405.000")
	if e.hasFix {
		position := angle(e.Latitude, 2, "NS") + "," + angle(e.Longitude, 3, "EW")
		knots, course := e.Speed*3600/1852, ""
		if e.Speed > 0 {
			course = fmt.Sprintf("%.2f", e.course())
		}
		buf = sentence(buf, fmt.Sprintf("GNRMC,%s,A,%s,%.3f,%s,%s,,,A,V", clock, position, knots, course, e.date.Format("020106")))
		buf = sentence(buf, fmt.Sprintf("GNVTG,%s,T,,M,%.3f,N,%.3f,K,A", course, knots, e.Speed*3.6))
		buf = sentence(buf, fmt.Sprintf("GNGGA,%s,%s,1,%02d,%.2f,12.0,M,46.0,M,,", clock, position, satellitesInUse, e.hdop))
		buf = sentence(buf, fmt.Sprintf("GNGSA,A,3,02,05,12,15,18,24,25,29,,,,,%.2f,%.2f,%.2[2]f,1", e.hdop*math.Sqrt2, e.hdop))
		buf = sentence(buf, "GPGSV,2,1,08,02,35,052,41,05,61,110,45,12,22,168,38,15,48,215,43,1")
		buf = sentence(buf, "GPGSV,2,2,08,18,17,260,35,24,72,301,47,25,29,335,40,29,11,010,33,1")
	} else {
		buf = sentence(buf, "GNRMC,"+clock+",V,,,,,,,,,,N,V")
		buf = sentence(buf, "GNVTG,,,,,,,,,N")
		buf = sentence(buf, "GNGGA,"+clock+",,,,,0,00,99.99,,,,,,")
		buf = sentence(buf, "GNGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99,1")
		buf = sentence(buf, "GPGSV,1,1,00,1")
	}
	return sentence(buf, "GNTXT,01,01,02,ANTSTATUS="+[...]string{"OK", "OPEN", "SHORT"}[e.antenna])
}

// angle counts in whole units of the last decimal, so minutes never round to 60.
func angle(degrees float64, width int, hemispheres string) string {
	const perMinute, perDegree = 100_000, 60 * 100_000
	hemisphere := hemispheres[0]
	if degrees < 0 {
		hemisphere = hemispheres[1]
	}
	units := int64(math.Round(math.Abs(degrees) * perDegree))
	return fmt.Sprintf("%0*d%02d.%05d,%c", width, units/perDegree, units%perDegree/perMinute, units%perMinute, hemisphere)
}

func sentence(buf []byte, body string) []byte {
	var sum byte
	for i := range len(body) {
		sum ^= body[i]
	}
	return fmt.Appendf(buf, "$%s*%02X\r\n", body, sum)
}

func (e *epoch) appendUBX(buf []byte) []byte {
	var pvt [92]byte
	put := func(offset int, value float64) {
		binary.LittleEndian.PutUint32(pvt[offset:], uint32(int32(math.Round(value))))
	}
	binary.LittleEndian.PutUint16(pvt[4:], uint16(e.date.Year()))
	for i, part := range [...]int{int(e.date.Month()), e.date.Day(), e.date.Hour(), e.date.Minute(), e.date.Second()} {
		pvt[6+i] = byte(part)
	}
	put(16, float64(e.date.Nanosecond()))
	if e.hasFix {
		const validDateAndTime, fix3D, fixOK, millimetresPerHDOP = 0x07, 3, 0x01, 4000
		pvt[11], pvt[20], pvt[21], pvt[23] = validDateAndTime, fix3D, fixOK, satellitesInUse
		put(24, e.Longitude*1e7)
		put(28, e.Latitude*1e7)
		put(40, e.hdop*millimetresPerHDOP)
		put(60, e.Speed*1000)
		put(64, e.course()*1e5)
	}

	var hardware [60]byte
	hardware[20] = [...]byte{AntennaOK: 2, AntennaShort: 3, AntennaOpen: 4}[e.antenna]
	return frame(frame(buf, 0x01, 0x07, pvt[:]), 0x0A, 0x09, hardware[:]) // NAV-PVT, MON-HW
}

func frame(buf []byte, class, id byte, payload []byte) []byte {
	buf = append(buf, 0xB5, 0x62)
	summed := len(buf)
	buf = append(binary.LittleEndian.AppendUint16(append(buf, class, id), uint16(len(payload))), payload...)
	var a, b byte
	for _, octet := range buf[summed:] {
		a += octet
		b += a
	}
	return append(buf, a, b)
}
