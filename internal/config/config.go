// Package config reads the unit's TOML file. One list of keys, in keys*.go, drives
// the parser, the example that "ivs config" prints and the reference in the docs.
package config

import (
	"crypto/sha256"
	"log/slog"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/internal/voice"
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
	Digest        [sha256.Size]byte // of the file; only Load tells

	Vehicle Vehicle
	Numbers Numbers
	GNSS    GNSS
	IMS     IMS
	Modem   Modem
	Audio   voice.Config
	Pins    pins.Config
	CAN     CAN
	UDS     UDS
	Rules   ecallsm.Config

	SelfTest     time.Duration // between rounds of the self-test
	RadioWait    time.Duration // the longest that a stored incident waits for the modem to start
	KeepPosition bool          // store the last position while the ignition is off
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
		Vehicle:      Vehicle{Type: msd.M1, MSDVersion: msd.CurrentVersion},
		GNSS:         defaultGNSS(),
		IMS:          defaultIMS(),
		Modem:        defaultModem(),
		Audio:        defaultAudio(),
		Pins:         pins.Defaults(),
		CAN:          defaultCAN(),
		Rules:        ecallsm.DefaultConfig(),
		SelfTest:     time.Minute,
		RadioWait:    30 * time.Second,
		KeepPosition: true,
	}
}
