package modem

import (
	"time"

	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// This file reports the network's time (NITZ). All its commands are unconfirmed.

// A module's clock starts at a date such as 1980, 2004 or, with two digits, 2070.
const firstTrueYear, lastTrueYear = 2020, 2069

// networkClock is what a session knows of the network's time.
type networkClock struct {
	follows  bool // the module sets its clock by the network
	zoneTold bool // the network has sent its zone, which the time comes with
	reported bool
}

func (r *radioControl) enableTimeReports() {
	r.clock.follows = r.port.set("AT+CTZU=1") == nil
	if r.port.set("AT+CTZR=3") != nil {
		r.port.try("AT+CTZR=1")
	}
}

// readTime uses +CCLK only when the network has just set that clock: by itself it
// cannot be told from one that has run since some earlier day.
func (r *radioControl) readTime() {
	if command, name := r.module.dialect.networkTime(); command != "" {
		f, _ := r.port.query(command, name)
		if local, _, ok := reply.ParseTime(f.Text(0)); ok {
			r.reportTime(local)
		}
	} else if r.clock.follows && r.clock.zoneTold {
		f, _ := r.port.query("AT+CCLK?", "+CCLK")
		if local, zone, ok := reply.ParseTime(f.Text(0)); ok {
			r.reportTime(local.Add(-zone))
		}
	}
}

func (r *radioControl) reportTime(utc time.Time) {
	if utc.Year() >= firstTrueYear && utc.Year() <= lastTrueYear {
		r.clock.reported = true
		r.emit(NetworkTime{utc})
	}
}

func (r *radioControl) noteTime(line at.Line) bool {
	switch line.Name {
	case "+CTZEU": // <zone>,<summer time>[,<universal time>]
		if utc, _, ok := reply.ParseTime(line.Fields().Text(2)); ok {
			r.reportTime(utc)
		}
	case "+CTZV", "+CTZE":
		r.clock.zoneTold = true
		r.port.prompt(taskTime)
	default:
		return false
	}
	return true
}
