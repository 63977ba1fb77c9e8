// Package reply reads the lines of TS 27.007 as real modems write them.
package reply

import (
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/modem/internal/at"
)

// The values of <stat> in a registration line.
const (
	NotRegistered = 0
	Home          = 1
	Searching     = 2
	Denied        = 3
	Unknown       = 4
	Roaming       = 5
	SMSHome       = 6
	SMSRoaming    = 7
	EmergencyOnly = 8
	NoCSFBHome    = 9
	NoCSFBRoaming = 10
	Restricted    = 11
)

// Registration is a +CREG, +CEREG or +C5GREG line.
type Registration struct {
	Reporting int // <n>; -1 in an unsolicited line
	State     int
	Area      uint32
	Cell      uint64
	Access    int // <AcT>, or -1
}

// ParseRegistration reads a reply or an unsolicited line. They are told apart
// by their shape, as either can come at any time.
func ParseRegistration(line at.Line) (Registration, bool) {
	f := line.Fields()
	r := Registration{Reporting: -1}
	// A reply's second field is a state. An area code is quoted or has four digits.
	if len(f) >= 2 && len(f) != 3 && !f[1].Quoted && len(f[1].Text) < 4 && f.Int(1) >= 0 && f.Int(1) <= Restricted {
		r.Reporting, f = f.Int(0), f[1:]
	}
	r.State = f.Int(0)
	cell := 2
	if line.Name == "+CEREG" && len(f.Text(3)) > 2 {
		cell = 3 // a routing area stands before it
	}
	r.Area, r.Cell, r.Access = uint32(f.Hex(1, 24)), f.Hex(cell, 36), f.Int(cell+1)
	if r.Cell == 0xFFFFFFFF { // stands for none
		r.Area, r.Cell = 0, 0
	}
	return r, r.State >= 0
}

// Operator is the reply to +COPS?.
type Operator struct {
	Deregistered bool   // by +COPS=2
	Named        bool   // a name was given in place of the codes
	MCC, MNC     string // empty if there is no operator
	Access       int    // <AcT>, or -1
}

// ParseOperator reads the reply to +COPS?.
func ParseOperator(f at.Fields) Operator {
	o := Operator{Deregistered: f.Int(0) == 2, Access: f.Int(3)}
	code := strings.ReplaceAll(f.Text(2), " ", "")
	if len(code) == 6 {
		code = strings.TrimRight(code, "Ff")
	}
	if (len(code) == 5 || len(code) == 6) && allDigits(code) {
		o.MCC, o.MNC = code[:3], code[3:]
	} else {
		o.Named = code != ""
	}
	return o
}

// ParseSignal reads the reply to +CSQ as dBm. It gives 0 for no signal.
func ParseSignal(f at.Fields) int {
	switch rssi := f.Int(0); {
	case rssi >= 0 && rssi <= 31:
		return -113 + 2*rssi
	case rssi >= 100 && rssi <= 191: // SIMCom's scale for TD-SCDMA
		return -216 + rssi
	}
	return 0
}

// ParseTime reads a time such as "26/03/01,12:30:00+04". The year has two or four digits.
// The zone, in quarters of an hour, may be missing, and anything may follow it.
func ParseTime(text string) (clock time.Time, zone time.Duration, ok bool) {
	const layout = "2006/01/02,15:04:05"
	if strings.IndexByte(text, '/') == 2 {
		text = "20" + text
	}
	if len(text) < len(layout) {
		return clock, 0, false
	}
	clock, err := time.Parse(layout, text[:len(layout)])
	rest, _, _ := strings.Cut(text[len(layout):], ",")
	quarters, _ := strconv.ParseInt(rest, 10, 8)
	return clock, time.Duration(quarters) * 15 * time.Minute, err == nil
}

// Digits returns the first line of a reply that is a number of a fitting
// length, as an IMSI or an IMEI is. It may have a name or quotes.
func Digits(lines []at.Line, shortest, longest int) string {
	for _, line := range lines {
		if s := line.Fields().Text(0); len(s) >= shortest && len(s) <= longest && allDigits(s) {
			return s
		}
	}
	return ""
}

func allDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }
