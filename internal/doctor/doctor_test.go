package doctor

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/unit"
	"github.com/ecall/ecall/sim/vgnss"
	"github.com/ecall/ecall/sim/vmodem"
)

const benchConfig = `
mode = "bench"
vehicle.vin = "ECALLEXAMPLE02020"
gnss.port = "/nmea"
modem = { port = "/at", audio = "/pcm" }
ecall.bench_number = "+12025550100"
ims.pcscf = "192.0.2.1"
audio = { microphone = "alsa:cabin", speaker = "alsa:cabin" }
pins.sos_button = "GPIO17"
`

// bench is sound until a test spoils it.
type bench struct {
	mock.Serial
	config   string
	refusal  error
	holder   string
	modem    *vmodem.Modem
	receiver *vgnss.Receiver
	host     *mock.Host
	storage  mock.Storage
	card     *mock.SoundCard
}

func (b *bench) Open(name string, baud int) (hal.Port, error) {
	if b.refusal != nil && name == "/at" {
		return nil, b.refusal
	}
	return b.Serial.Open(name, baud)
}

func (b *bench) Holders(name string) []string {
	if name != "/at" {
		return nil
	}
	return []string{b.holder}
}

// examine returns the faults, a line each, and what was said to the modem.
func examine(t *testing.T, spoil func(*bench)) (faults, commands string) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		audio, pins := new(mock.Audio), new(mock.Pins)
		pins.Add("GPIO17")
		b := &bench{config: benchConfig, host: mock.NewNetwork().Host(), card: audio.Add("alsa:cabin"), receiver: vgnss.New(vgnss.Config{NoFix: true})}
		defer b.receiver.Close()
		b.card.Hear(b.card, mock.Reflection{Gain: 0.5})
		b.Plug("/nmea", func(port hal.Port) { _ = b.receiver.Serve(port) })
		b.modem = vmodem.New(b, vmodem.Config{
			Ports: vmodem.Ports{AT: "/at", Audio: "/pcm"},
			SIM:   &vmodem.SIM{IMSI: "001010123456789"},
			Tap:   func(line vmodem.Line) { commands += line.Text + "\n" },
		})
		defer b.modem.Close()
		spoil(b)

		cfg, err := config.Parse("ivs.toml", []byte(b.config))
		require.NoError(t, err)
		for _, f := range Examine(t.Context(), cfg, unit.Hardware{Serial: b, Network: b.host, IPsec: b.host, Pins: pins, Audio: audio, Storage: &b.storage}) {
			if f.Verdict == Faulty {
				faults += fmt.Sprintf("%s: %s → %s\n", f.Item, f.Message, f.Cure)
			}
		}
	})
	return faults, commands
}

func TestSoundBenchWithNoFixAndNoCoverageHasNoFaultAndPlacesNoCall(t *testing.T) {
	faults, commands := examine(t, func(*bench) {})
	assert.Empty(t, faults)
	assert.Contains(t, commands, "AT+CPIN?")
	assert.NotRegexp(t, `ATD|CECALL=|CGACT=`, commands)
}

func TestEachFaultIsNamedWithItsCure(t *testing.T) {
	edit := func(pairs ...string) func(*bench) {
		return func(b *bench) { b.config = strings.NewReplacer(pairs...).Replace(b.config) }
	}
	for want, spoil := range map[string]func(*bench){
		`modem: /gone: .* → .*port`:                          edit("/at", "/gone"),
		`modem: /nmea: .*NMEA`:                               edit(`gnss.port = "/nmea"`, "", "/at", "/nmea"),
		`modem: /at: .* → .*dialout`:                         func(b *bench) { b.refusal = fs.ErrPermission },
		`modem: /at: .* → .*ModemManager`:                    func(b *bench) { b.refusal = hal.ErrPortBusy },
		`modem: ModemManager holds /at → stop it`:            func(b *bench) { b.holder = "ModemManager" },
		`sim: .*PIN.* → .*modem.pin`:                         func(b *bench) { b.modem.SetSIM(&vmodem.SIM{IMSI: "001010123456789", PIN: "1234"}) },
		`sim: .* → .*(?i:insert)`:                            func(b *bench) { b.modem.SetSIM(nil) },
		`modem_audio: .* → set modem.audio`:                  edit("/pcm", "/gone"),
		`gnss: /nmea: .* → .*baud`:                           func(b *bench) { b.receiver.SetOutput(vgnss.Garbage) },
		`gnss: /nmea: .*antenna`:                             func(b *bench) { b.receiver.SetAntenna(vgnss.AntennaOpen) },
		`ipsec: no ESP: .* → .*INET_ESP`:                     func(b *bench) { b.host.DisableESP() },
		`storage: .*read-only.* → .*state_dir`:               func(b *bench) { b.storage.Fail(mock.ErrReadOnly) },
		`microphone: .* → .*arecord.*\nspeaker: .*`:          func(b *bench) { b.card.Set(mock.CardUnplugged) },
		`sos_button: .* → set pins.sos_button.pin to a name`: edit("GPIO17", "GPIO99"),
		`pcscf: .* → check ims.pcscf`:                        edit("192.0.2.1", "nowhere.example"),
	} {
		faults, _ := examine(t, spoil)
		assert.Regexp(t, "^"+want+".*\n$", faults)
	}
}
