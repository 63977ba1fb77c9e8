package config

import (
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/gpsd"
)

// GNSS is the source of positions.
type GNSS struct {
	gnss.Config
	IsLog       bool // Port is a file to replay; only Load tells
	ReplaySpeed float64
}

func defaultGNSS() GNSS {
	return GNSS{Config: gnss.Config{Baud: gnss.DefaultBaud, Silence: gnss.DefaultSilence}, ReplaySpeed: 1}
}

func (r *reader) receiverPort(text string) (string, error) {
	if !gpsd.IsAddress(text) {
		return r.path(text)
	}
	_, _, err := gpsd.Parse(text)
	return text, err
}

func (r *reader) gnssKeys() []key {
	g := &r.config.GNSS
	return []key{
		{"gnss.port", `"/dev/ttyUSB1"`, "A serial device or pty with NMEA or UBX, or `gpsd://HOST:PORT`; in bench mode also a log to replay", one(&g.Port, r.receiverPort), isOptional},
		{"gnss.baud", `9600`, "USB ports ignore it", one(&g.Baud, baudRate), isDefault},
		timer("gnss.silence", &g.Silence, "A receiver that says nothing for this long is faulty"),
		{"gnss.ignore_antenna", `false`, "For a passive antenna, which some receivers call open", one(&g.IgnoreAntenna, boolean), isDefault},
		{"gnss.replay_speed", `1`, "Of a log: 1 is real time, and 0 goes straight to its last fix", one(&g.ReplaySpeed, speed), isDefault | benchOnly},
	}
}
