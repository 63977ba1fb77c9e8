package runner

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/environment"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/sim/vmodem"
)

// The names of the mock devices.
const (
	atPort    = "/dev/ttyAT"
	nmeaPort  = "/dev/ttyNMEA"
	audioPort = "/dev/ttyPCM"
	gnssPort  = "/dev/ttyGNSS"
	cabinCard = "alsa:cabin"
	modemCard = "alsa:modem"
)

// setup is what the steps that describe the bench have said.
type setup struct {
	skip string // why this build cannot run the scenario

	start vgnss.Vehicle
	date  time.Time
	// gnssInterval is the longest time between epochs that any step asks for.
	gnssInterval time.Duration

	dialect     vmodem.Dialect // empty for no modem
	serialAudio bool           // a Quectel's call audio takes the NMEA port
	modemGNSS   bool

	canPort string // empty for no bus

	pcscfs         int
	ipv6           bool
	noTCP, noIPsec bool // in the network
	noESP          bool // in the unit's kernel
	codec          string
}

func defaultSetup() setup {
	return setup{
		start:   environment.Start(),
		date:    time.Date(2031, time.May, 14, 9, 30, 0, 0, time.UTC),
		dialect: vmodem.Generic,
		pcscfs:  1,
	}
}

// The last byte of each address.
const (
	pcscfHost     = 10 // the first P-CSCF
	ownHost       = 100
	normalHost    = 110
	emergencyHost = 150
)

// address returns an address from the ranges for documentation.
func (s setup) address(host int) netip.Addr {
	if s.ipv6 {
		return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 15: byte(host)})
	}
	return netip.AddrFrom4([4]byte{192, 0, 2, byte(host)})
}

func (s setup) pcscfAddresses() (addresses []netip.Addr) {
	for i := range s.pcscfs {
		addresses = append(addresses, s.address(pcscfHost+i))
	}
	return addresses
}

// setting is a key of the unit's config, with its value in TOML.
type setting struct {
	line       int
	key, value string
}

// configFile writes the unit's config. Each key of the scenario stands on the line
// that it has there, so that a mistake in it is refused with the right line.
func (p *parser) configFile() []byte {
	lines := make([]string, p.line)
	for _, s := range p.settings {
		lines[s.line-1] = s.key + " = " + s.value
	}
	for _, s := range p.wiring() {
		if p.setting(s[0]) == "" {
			lines = append(lines, s[0]+" = "+s[1])
		}
	}
	return []byte(strings.Join(lines, "\n"))
}

// setting returns the value that the scenario gives to a key, or "".
func (p *parser) setting(key string) string {
	i := slices.IndexFunc(p.settings, func(s setting) bool { return s.key == key || s.key+".pin" == key })
	if i < 0 {
		return ""
	}
	return p.settings[i].value
}

// wiring is the config that fits the bench as the scenario describes it.
func (p *parser) wiring() [][2]string {
	keys := p.busWiring()
	text := func(key, value string) { keys = append(keys, [2]string{key, fmt.Sprintf("%q", value)}) }
	text("mode", "live")
	text("vehicle.vin", "ECALLEXAMPLE02020")
	text("vehicle.propulsion", "gasoline")
	text("audio.microphone", cabinCard)
	text("audio.speaker", cabinCard)
	text("audio.echo_cancellation", "false") // this cabin has no echo
	for _, role := range []string{"sos_button", "crash", "ignition", "status_lamp", "fault_lamp", "radio_mute", "modem_reset"} {
		text("pins."+role+".pin", role)
	}

	s := p.setup
	if s.modemGNSS {
		text("gnss.port", nmeaPort)
	} else {
		text("gnss.port", gnssPort)
	}
	if s.gnssInterval > time.Second {
		text("gnss.silence", (2*s.gnssInterval + 10*time.Second).String())
	}
	if s.dialect == "" || strings.Contains(strings.ToLower(p.setting("mode")), "bench") {
		var servers []string
		for _, address := range s.pcscfAddresses() {
			servers = append(servers, fmt.Sprintf("%q", address))
		}
		keys = append(keys, [2]string{"ims.pcscf", "[" + strings.Join(servers, ", ") + "]"})
	}
	if s.dialect == "" {
		text("ims.imei", vmodem.DefaultIMEI)
		return keys
	}
	text("modem.port", atPort)
	text("modem.interface", "wwan0")
	switch {
	case s.dialect != vmodem.Quectel:
		text("modem.audio", audioPort)
	case s.serialAudio:
		text("modem.audio", nmeaPort)
	default:
		text("modem.audio", modemCard)
	}
	return keys
}
