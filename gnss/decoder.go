package gnss

import (
	"bytes"
	"time"
)

// Decoder finds fixes in a stream of NMEA sentences from any talker, UBX-NAV-PVT
// messages, and whatever else lies between them. It never allocates, and holds
// one position. The zero value is ready for use.
type Decoder struct {
	// NotBefore corrects GPS week rollover: 1024 weeks are added to a date until
	// it is no longer before this. The zero time leaves dates as they are sent.
	NotBefore time.Time

	// The two framers see the same bytes, so that noise which looks like the
	// start of one kind of message cannot swallow the other.
	nmea nmeaFramer
	ubx  ubxFramer

	epoch   epoch
	antenna Fault
}

// Feed takes the next bytes of the stream, cut anywhere, and returns the number
// of well-formed messages that they complete.
//
// The messages of one instant are merged into one fix, which is given to onFix
// when the next instant begins or data ends. So a fix is never held back; if
// later bytes add to it, it is given again.
func (d *Decoder) Feed(data []byte, onFix func(Fix)) (messages int) {
	for len(data) > 0 {
		text := data[:1]
		if d.ubx.idle() && data[0] != ubxSync1 {
			text = data
			if end := bytes.IndexByte(data, ubxSync1); end >= 0 {
				text = data[:end]
			}
		} else if message := d.ubx.take(data[0]); message != nil {
			messages++
			d.readUBX(message, onFix)
			clear(message)
		}
		data = data[len(text):]

		for len(text) > 0 {
			var sentence []byte
			if sentence, text = d.nmea.next(text); sentence != nil {
				messages++
				d.readNMEA(sentence, onFix)
			}
			d.nmea.forget()
		}
	}
	d.flush(onFix)
	return messages
}

// begin makes the epoch that of a time of day, and delivers the one before.
func (d *Decoder) begin(timeOfDay time.Duration, onFix func(Fix)) {
	if !d.epoch.isAt(timeOfDay) {
		d.flush(onFix)
		d.epoch.begin(timeOfDay)
	}
}

func (d *Decoder) flush(onFix func(Fix)) {
	if d.epoch.located && d.epoch.changed {
		d.epoch.changed = false
		fix := d.epoch.complete()
		fix.Time = unroll(fix.Time, d.NotBefore)
		onFix(fix)
	}
}

// unroll undoes the wrapping of GPS's ten-bit week number.
func unroll(date, notBefore time.Time) time.Time {
	const era = 1024 * 7 * day
	for !date.IsZero() && date.Before(notBefore) {
		date = date.Add(era)
	}
	return date
}
