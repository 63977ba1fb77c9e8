// Package config reads the unit's TOML file. One table, in keys.go, drives the
// parser, the example that "ivs config" prints and the reference in the docs.
package config

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/milenage"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
)

// Mode says whether the unit may call a real emergency centre.
type Mode string

// The modes. There is no default.
const (
	Bench Mode = "bench"
	Live  Mode = "live"
)

// Config is a whole file, with defaults for what it leaves out.
type Config struct {
	Mode          Mode
	StateDir      string
	ControlSocket string
	TriggerFIFO   string
	LogLevel      slog.Level

	Vehicle Vehicle
	Numbers Numbers
	GNSS    GNSS
	IMS     IMS
	Modem   Modem
	Audio   voice.Config
	Pins    pins.Config
	Rules   ecallsm.Config

	SelfTest  time.Duration // between rounds of the self-test
	ClockWait time.Duration // for GNSS time, before a stored incident is resumed without it
}

// Vehicle is what the MSD says of the vehicle until the control socket says more.
type Vehicle struct {
	VIN        msd.VIN
	Type       msd.VehicleType
	Propulsion msd.Propulsion
	Occupants  msd.Optional[uint8]
	MSDVersion uint8
	// Heartbeat is the longest silence of the crash controller; 0 expects nothing.
	Heartbeat time.Duration
}

// Numbers are the ordinary numbers that triggered calls go to.
type Numbers struct {
	BenchECall      string // stands in for the emergency call on CS
	Test            string // a number or a URI
	Reconfiguration string // likewise
}

// GNSS is the source of positions.
type GNSS struct {
	gnss.Config
	IsLog       bool // Port is a file to replay; only Load tells
	ReplaySpeed float64
}

// IMS is the SIP side.
type IMS struct {
	Enabled  bool
	PCSCF    []Server
	Listen   netip.AddrPort
	IMEI     string
	Codecs   []string
	IPsec    bool
	RTPPorts PortRange
	SoftSIM  SoftSIM

	RegisterInLimitedService bool
}

// SoftSIM stands in for a card on the bench. Without an IMSI there is none.
type SoftSIM struct {
	IMSI      string
	MNCLength int
	Keys      milenage.Keys
}

// Modem is the cellular modem. Without a port there is none.
type Modem struct {
	modem.Config
	// The host's network interfaces for the two bearers.
	EmergencyInterface, IMSInterface string
	// The call's sound is on one of these.
	AudioCard, AudioPort string
}

// HasModem reports whether the unit drives a cellular modem.
func (c *Config) HasModem() bool { return c.Modem.Port != "" }

// UsesBearers reports whether SIP goes over the modem's bearers. If not, it goes
// over the host's own network, and only to the P-CSCFs in the file.
func (c *Config) UsesBearers() bool { return c.HasModem() && c.Mode == Live }

// HasIMS reports whether the unit can call over IMS.
func (c *Config) HasIMS() bool { return c.IMS.Enabled && (c.UsesBearers() || len(c.IMS.PCSCF) > 0) }

// HasCS reports whether the unit can make a circuit-switched eCall.
func (c *Config) HasCS() bool { return c.HasModem() && (c.Mode == Live || c.Numbers.BenchECall != "") }

func defaults() Config {
	return Config{
		Vehicle: Vehicle{Type: msd.M1, MSDVersion: msd.CurrentVersion},
		GNSS:    GNSS{Config: gnss.Config{Baud: gnss.DefaultBaud, Silence: gnss.DefaultSilence}, ReplaySpeed: 1},
		IMS:     IMS{Enabled: true, IPsec: true, RTPPorts: PortRange{16384, 32767}, SoftSIM: SoftSIM{MNCLength: 2}},
		Modem: Modem{Config: modem.Config{
			Baud: 115200, Dialect: modem.DialectAuto, ECallIndication: modem.IndicationAuto, IMSAPN: "ims", Audio: modem.AudioAuto, GNSS: true,
		}},
		Pins:      pins.Defaults(),
		Rules:     ecallsm.DefaultConfig(),
		SelfTest:  time.Minute,
		ClockWait: 30 * time.Second,
	}
}
