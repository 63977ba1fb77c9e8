package gnss

import (
	"time"

	"github.com/ecall/ecall/msd"
)

// maxFields reaches GSA's HDOP, the furthest field that is read.
const maxFields = 16

// maxDigits is as many as a float64 holds exactly. Further decimals are dropped.
const maxDigits = 15

var powersOfTen = [maxDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// fields is what follows a sentence's name, split at the commas.
type fields struct {
	body  []byte
	count int
	ends  [maxFields + 1]uint16 // one past each field's comma
}

func (f *fields) split(body []byte) {
	count := 1
	for i, b := range body {
		if b == ',' {
			f.ends[count] = uint16(i + 1)
			if count++; count > maxFields {
				f.body, f.count = body, maxFields
				return
			}
		}
	}
	f.ends[count] = uint16(len(body) + 1)
	f.body, f.count = body, count
}

// at returns a field by its number from 1. One that is not there is empty.
func (f *fields) at(n int) []byte {
	if n > f.count {
		return nil
	}
	return f.body[f.ends[n-1] : f.ends[n]-1]
}

// integer reads up to nine digits.
func integer(field []byte) (value int, ok bool) {
	if len(field) == 0 || len(field) > 9 {
		return 0, false
	}
	for _, b := range field {
		if b-'0' > 9 {
			return 0, false
		}
		value = value*10 + int(b-'0')
	}
	return value, true
}

// number reads a decimal without sign or exponent.
func number(field []byte) msd.Optional[float64] {
	var mantissa int64
	digits, point := 0, -1
	for _, b := range field {
		switch {
		case b-'0' <= 9 && digits < maxDigits:
			mantissa = mantissa*10 + int64(b-'0')
			digits++
		case b == '.' && point < 0:
			point = digits
		case b-'0' > 9 || point < 0:
			return msd.Optional[float64]{}
		}
	}
	if point < 0 {
		point = digits
	}
	return msd.Optional[float64]{Value: float64(mantissa) / powersOfTen[digits-point], Present: digits > 0}
}

// parseTime reads hhmmss with any decimals, to the millisecond.
func parseTime(field []byte) (time.Duration, bool) {
	const whole = len("hhmmss")
	if len(field) < whole || len(field) > whole && field[whole] != '.' {
		return 0, false
	}
	hhmmss, isNumber := integer(field[:whole])
	timeOfDay, isTime := clockTime(hhmmss/10000, hhmmss/100%100, hhmmss%100)
	fraction := time.Duration(number(field[whole:]).Value*1000+0.5) * time.Millisecond
	return timeOfDay + fraction, isNumber && isTime
}

// parseAngle reads degrees and minutes run together, dddmm.mmm, and a hemisphere.
func parseAngle(field, hemisphere []byte, positive, negative byte) (float64, bool) {
	angle := number(field)
	if !angle.Present || angle.Value > 18000 || len(hemisphere) != 1 {
		return 0, false
	}
	degrees := float64(int(angle.Value) / 100)
	minutes := angle.Value - 100*degrees
	degrees += minutes / 60
	if hemisphere[0] == negative {
		return -degrees, minutes <= 60
	}
	return degrees, minutes <= 60 && hemisphere[0] == positive // 59.99996 may be rounded up to 60
}
