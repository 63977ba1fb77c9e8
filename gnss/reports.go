package gnss

import (
	"bytes"
	"encoding/json"
	"math"
	"time"

	"github.com/ecall/ecall/msd"
)

// maxReport is four times gpsd's longest TPV. The rest of a longer line is dropped.
const maxReport = 4096

// reportDecoder finds fixes in lines of text: the JSON of gpsd, and the +CGPSINFO
// of a SIMCom modem. Its Decoder merges and delivers them.
type reportDecoder struct {
	*Decoder
	size  int
	line  [maxReport]byte
	timed bool // the last TPV had a time
}

// feed is [Decoder.Feed] for such lines.
func (d *reportDecoder) feed(data []byte, onFix func(Fix)) (messages int) {
	for {
		end := bytes.IndexAny(data, "\r\n")
		if end < 0 {
			d.size += copy(d.line[d.size:], data)
			d.flush(onFix)
			return messages
		}
		d.size += copy(d.line[d.size:], data[:end])
		if d.readLine(d.line[:d.size], onFix) {
			messages++
		}
		clear(d.line[:d.size]) // no position lingers
		d.size, data = 0, data[end+1:]
	}
}

// readLine reports whether the line comes from a receiver. gpsd's greeting does
// not, since it is sent with no receiver too.
func (d *reportDecoder) readLine(line []byte, onFix func(Fix)) bool {
	if _, body, found := bytes.Cut(line, []byte("+CGPSINFO:")); found {
		d.readCGPSInfo(bytes.TrimSpace(body), onFix)
		return true
	}
	if start := bytes.IndexByte(line, '{'); start >= 0 && bytes.Contains(line, []byte(`"TPV"`)) {
		return d.readTPV(line[start:], onFix)
	}
	return bytes.Contains(line, []byte(`"SKY"`))
}

// readCGPSInfo reads the position, date, time, altitude, knots and course.
func (d *Decoder) readCGPSInfo(body []byte, onFix func(Fix)) {
	var f fields
	if f.split(body); d.beginAt(f.at(6), onFix) && d.epoch.readPosition(&f, 1, satellites) {
		d.epoch.move(number(f.at(9)), knots(f.at(8)))
		d.epoch.readDate(f.at(5))
	}
}

// readTPV reads gpsd's report of time, position and velocity.
func (d *reportDecoder) readTPV(line []byte, onFix func(Fix)) bool {
	const twoDimensions, deadReckoned, surveyed, simulated = 2, 5, 7, 8
	var tpv struct {
		Mode, Status           int
		Time                   string
		Lat, Lon, Track, Speed *float64
		Eph, Epx, Epy          float64
	}
	if json.Unmarshal(line, &tpv) != nil {
		return false
	}
	at, _ := time.Parse(time.RFC3339, tpv.Time)
	afterTimed := d.timed
	d.timed = !at.IsZero()
	switch {
	case tpv.Mode < twoDimensions || tpv.Status == surveyed || tpv.Status == simulated || tpv.Lat == nil || tpv.Lon == nil:
	case afterTimed && !d.timed: // a part of an epoch that has been reported whole
	default:
		// gpsd states no confidence, so an error is taken as one sigma.
		radius := radiusPerSigma * tpv.Eph
		if axis := math.Max(tpv.Epx, tpv.Epy); axis > 0 {
			radius = math.Max(radiusPerSigma*axis, tpv.Eph)
		}
		d.take(Fix{
			Time: at, Latitude: *tpv.Lat, Longitude: *tpv.Lon, Course: optional(tpv.Track), Speed: optional(tpv.Speed),
			Radius: radius, DeadReckoned: tpv.Status == deadReckoned,
		}, onFix)
	}
	return true
}

func optional(value *float64) msd.Optional[float64] {
	if value == nil {
		return msd.Optional[float64]{}
	}
	return msd.Some(*value)
}

// take puts a fix that came ready-made under the rules of one from a receiver.
func (d *Decoder) take(fix Fix, onFix func(Fix)) {
	e, at := &d.epoch, fix.Time.UTC().Round(time.Millisecond)
	timeOfDay := at.Sub(at.Truncate(day))
	if fix.Time.IsZero() {
		d.flush(onFix)
		*e = epoch{}
	} else {
		d.begin(timeOfDay, onFix)
	}
	if !e.locate(fix.Latitude, fix.Longitude, fix.DeadReckoned) {
		return
	}
	if fix.Course.Present || fix.Speed.Present && !e.fix.Course.Present {
		e.move(fix.Course, fix.Speed)
	}
	e.rate(&e.radius, fix.Radius)
	if date, ok := dateOf(at.Year(), int(at.Month()), at.Day(), timeOfDay); ok {
		e.fixDate = readingAt(timeOfDay, date)
	}
}
