package gnss

import (
	"bytes"
	"math"
	"time"

	"github.com/ecall/ecall/msd"
)

const metresPerSecondPerKnot = 1852.0 / 3600

// source is how a position was found.
type source uint8

const (
	noSource source = iota // void, simulated or entered by hand
	reckoning
	satellites
)

func (d *Decoder) readNMEA(sentence []byte, onFix func(Fix)) {
	const nameEnd = len("GPRMC,")
	if len(sentence) < nameEnd || sentence[0] == 'P' { // proprietary: PGRMC is no RMC
		return
	}
	var f fields
	e, kind, body := &d.epoch, sentence[2:nameEnd], sentence[nameEnd:]
	switch string(kind) {
	case "RMC,":
		if f.split(body); d.beginAt(f.at(1), onFix) {
			e.readRMC(&f)
		}
	case "GGA,":
		if f.split(body); d.beginAt(f.at(1), onFix) && e.readPosition(&f, 2, qualitySource(f.at(6))) {
			e.rate(&e.hdop, number(f.at(8)).Value)
		}
	case "GNS,":
		if f.split(body); d.beginAt(f.at(1), onFix) && e.readPosition(&f, 2, modeSource(f.at(6))) {
			e.rate(&e.hdop, number(f.at(8)).Value)
		}
	case "GLL,":
		if f.split(body); d.beginAt(f.at(5), onFix) {
			e.readPosition(&f, 1, statusSource(f.at(6), f.at(7)))
		}
	case "GST,":
		if f.split(body); d.beginAt(f.at(1), onFix) {
			e.rate(&e.radius, radiusPerSigma*math.Max(number(f.at(6)).Value, number(f.at(7)).Value))
		}
	case "ZDA,":
		f.split(body)
		if timeOfDay, ok := parseTime(f.at(1)); ok {
			if !e.isAt(timeOfDay) {
				d.flush(onFix) // while the last ZDA is still known
			}
			e.readZDA(&f, timeOfDay)
		}
	case "GSA,":
		if e.located && !e.hdop.within(epochTolerance, e.timeOfDay()) {
			f.split(body)
			e.rate(&e.hdop, number(f.at(16)).Value)
		}
	case "VTG,":
		if e.located && !e.hasMotion {
			f.split(body)
			e.readVTG(&f)
		}
	case "TXT,":
		f.split(body)
		d.readAntennaText(f.at(4))
	}
}

// beginAt reports whether a sentence bears a time. One without comes from a
// receiver that has lost its fix, so it ends the epoch.
func (d *Decoder) beginAt(field []byte, onFix func(Fix)) bool {
	timeOfDay, ok := parseTime(field)
	if ok {
		d.begin(timeOfDay, onFix)
	} else {
		d.flush(onFix)
		d.epoch.located = false
	}
	return ok
}

// readPosition reads the four fields of a position, from the given one on.
func (e *epoch) readPosition(f *fields, first int, from source) bool {
	latitude, okLatitude := parseAngle(f.at(first), f.at(first+1), 'N', 'S')
	longitude, okLongitude := parseAngle(f.at(first+2), f.at(first+3), 'E', 'W')
	return from != noSource && okLatitude && okLongitude && e.locate(latitude, longitude, from == reckoning)
}

// readRMC ignores the navigational status, which is V on many good fixes.
func (e *epoch) readRMC(f *fields) {
	if !e.readPosition(f, 3, statusSource(f.at(2), f.at(12))) {
		return
	}
	e.move(number(f.at(8)), knots(f.at(7)))
	e.hasMotion = true
	e.readDate(f.at(9))
}

func (e *epoch) readDate(field []byte) {
	if ddmmyy, ok := integer(field); ok && len(field) == len("ddmmyy") {
		year := 1980 + (ddmmyy%100+20)%100
		if date, ok := dateOf(year, ddmmyy/100%100, ddmmyy/10000, e.timeOfDay()); ok {
			e.fixDate = readingAt(e.timeOfDay(), date)
		}
	}
}

// readZDA begins no epoch: some receivers send it on the second, between fixes.
func (e *epoch) readZDA(f *fields, timeOfDay time.Duration) {
	dayOfMonth, _ := integer(f.at(2))
	month, _ := integer(f.at(3))
	year, _ := integer(f.at(4))
	if date, ok := dateOf(year, month, dayOfMonth, timeOfDay); ok {
		e.looseDate = readingAt(timeOfDay, date)
		e.changed = e.changed || !e.fixDate.present && e.looseDate.within(time.Second, e.timeOfDay())
	}
}

func (e *epoch) readVTG(f *fields) {
	if mode := f.at(9); string(f.at(6)) == "N" && (len(mode) == 0 || modeSource(mode) != noSource) {
		e.move(number(f.at(1)), knots(f.at(5)))
	}
}

// readAntennaText knows the words of u-blox and of the CASIC chips.
func (d *Decoder) readAntennaText(text []byte) {
	switch string(bytes.TrimSpace(text)) {
	case "ANTSTATUS=OK", "ANTENNA OK":
		d.antenna = NoFault
	case "ANTSTATUS=OPEN", "ANTENNA OPEN":
		d.antenna = AntennaOpen
	case "ANTSTATUS=SHORT", "ANTENNA SHORT":
		d.antenna = AntennaShort
	}
}

func knots(field []byte) msd.Optional[float64] {
	speed := number(field)
	speed.Value *= metresPerSecondPerKnot
	return speed
}

// statusSource reads a status, and the mode that NMEA 2.3 added to it.
func statusSource(status, mode []byte) source {
	switch {
	case string(status) != "A":
		return noSource
	case len(mode) == 0:
		return satellites
	}
	return modeSource(mode)
}

// modeSource returns the best of the modes, of which GNS has one for each system.
// Quectel puts C, for caution, among them.
func modeSource(modes []byte) source {
	best := noSource
	for _, mode := range modes {
		switch mode {
		case 'A', 'D', 'P', 'R', 'F', 'C':
			return satellites
		case 'E':
			best = reckoning
		}
	}
	return best
}

func qualitySource(field []byte) source {
	switch quality, _ := integer(field); quality {
	case 1, 2, 3, 4, 5:
		return satellites
	case 6:
		return reckoning
	}
	return noSource
}
