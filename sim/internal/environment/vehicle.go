package environment

import (
	"cmp"
	"time"

	"github.com/ecall/ecall/sim/internal/words"
	"github.com/ecall/ecall/sim/vgnss"
)

const (
	kilometresPerHour = 1 / 3.6 // in metres a second
	usualSpeed        = 50 * kilometresPerHour
)

// Start returns where a vehicle is parked unless told otherwise.
func Start() vgnss.Vehicle { return vgnss.Vehicle{Latitude: 52.2212, Longitude: 5.2387, Heading: 90} }

// Drive sets a vehicle off, or turns it. The zero value keeps its course.
type Drive struct{ speed, heading *float64 }

// ParseDrive reads words such as "speed=80 heading=270".
func ParseDrive(text string) (Drive, error) {
	var d Drive
	err := words.Vocabulary{
		"speed":   Optional(&d.speed, func(n *float64) words.Word { return Decimal(n, "km/h", 0, 500) }),
		"heading": Optional(&d.heading, func(n *float64) words.Word { return Decimal(n, "°", 0, 360) }),
	}.Read(text)
	return d, err
}

// From returns the course of a vehicle that has obeyed.
func (d Drive) From(v vgnss.Vehicle) (heading, speed float64) {
	heading, speed = v.Heading, cmp.Or(v.Speed, usualSpeed)
	if d.speed != nil {
		speed = *d.speed * kilometresPerHour
	}
	if d.heading != nil {
		heading = *d.heading
	}
	return heading, speed
}

// Reception is a change to a receiver.
type Reception struct {
	Interval time.Duration // 0 for no change

	fix     *bool
	output  *vgnss.Output
	antenna *vgnss.Antenna
	hdop    float64
	offset  *float64
}

// ParseReception reads words such as "no-fix antenna=open".
func ParseReception(text string) (Reception, error) {
	var r Reception
	err := words.Vocabulary{
		"fix": words.Set(&r.fix, new(true)), "no-fix": words.Set(&r.fix, new(false)),
		"nmea": words.Set(&r.output, new(vgnss.NMEA)), "ubx": words.Set(&r.output, new(vgnss.UBX)),
		"silent": words.Set(&r.output, new(vgnss.Silence)), "garbage": words.Set(&r.output, new(vgnss.Garbage)),
		"antenna": words.Choice(&r.antenna, map[string]*vgnss.Antenna{
			"ok": new(vgnss.AntennaOK), "open": new(vgnss.AntennaOpen), "short": new(vgnss.AntennaShort),
		}),
		"hdop":   Decimal(&r.hdop, "", 0.1, 99),
		"off-by": Optional(&r.offset, func(n *float64) words.Word { return Decimal(n, "m", -1e7, 1e7) }),
		"every":  words.Duration(&r.Interval, 50*time.Millisecond),
	}.Read(text)
	return r, err
}

// Apply makes the change.
func (r Reception) Apply(receiver *vgnss.Receiver) {
	if r.fix != nil {
		receiver.SetFix(*r.fix)
	}
	if r.output != nil {
		receiver.SetOutput(*r.output)
	}
	if r.antenna != nil {
		receiver.SetAntenna(*r.antenna)
	}
	if r.hdop != 0 {
		receiver.SetHDOP(r.hdop)
	}
	if r.offset != nil {
		receiver.SetOffset(*r.offset)
	}
	if r.Interval != 0 {
		receiver.SetInterval(r.Interval)
	}
}

// Optional is a word that sets a pointer to what word reads.
func Optional[T any](target **T, word func(*T) words.Word) words.Word {
	return func(value string) error {
		*target = new(T)
		return word(*target)(value)
	}
}

// ClaimedError is the metres by which a receiver with the new HDOP may fairly be off.
func (r Reception) ClaimedError() float64 { return 10 * r.hdop }
