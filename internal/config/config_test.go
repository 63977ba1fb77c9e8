package config

import (
	"encoding/hex"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/ecall/ecall/internal/pins"
	"github.com/ecall/ecall/modem"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/testenv"
)

var update = flag.Bool("update", false, "rewrite the table of keys in docs/config.md")

const benchFile = `mode = "bench"
state_dir = "state"
control_socket = "ivs.sock"

[vehicle]
vin = "ECALLEXAMPLE02020"
type = "M1"
propulsion = ["gasoline", "electric"]

[gnss]
port = "drive.nmea"

[ims]
pcscf = ["127.0.0.1:5060"]
listen = "127.0.0.1:5062"
imei = "004401521234563"
codecs = ["AMR-WB", "AMR", "PCMA"]
security = "none"

[ims.soft_sim]
imsi = "001010123456789"
k = "465b5ce8b199b49faa5f0a2ee238a6bc"
opc = "cd63cb71954a9f4e48a5994e37a02baf"

[audio]
microphone = "alsa:default"
speaker = "file:heard.wav"
`

const liveFile = "mode = \"live\"\nmodem.port = \"/dev/modem\"\n"

func parse(t *testing.T, text string) Config {
	t.Helper()
	cfg, err := Parse("/bench/ivs.toml", []byte(text))
	require.NoError(t, err)
	return cfg
}

func TestBenchFile(t *testing.T) {
	cfg := parse(t, benchFile)
	assert.Equal(t, Bench, cfg.Mode)
	assert.Equal(t, []string{"/bench/state", "/bench/ivs.sock", "/bench/drive.nmea", "alsa:default", "file:/bench/heard.wav"},
		[]string{cfg.StateDir, cfg.ControlSocket, cfg.GNSS.Port, cfg.Audio.Microphone, cfg.Audio.Speaker})
	assert.Equal(t, "ECALLEXAMPLE02020", cfg.Vehicle.VIN.String())
	assert.Equal(t, msd.Gasoline|msd.Electric, cfg.Vehicle.Propulsion)
	assert.Equal(t, []Server{{Addr: netip.MustParseAddr("127.0.0.1"), Port: 5060}}, cfg.IMS.PCSCF)
	assert.Equal(t, []string{"AMR-WB", "AMR", "PCMA"}, cfg.IMS.Codecs)
	assert.Equal(t, "cd63cb71954a9f4e48a5994e37a02baf", hex.EncodeToString(cfg.IMS.SoftSIM.Keys.OPc[:]))
	assert.Equal(t, []bool{false, true, false, false}, []bool{cfg.IMS.IPsec, cfg.HasIMS(), cfg.HasCS(), cfg.UsesBearers()})
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(benchFile)
	require.NoError(t, err)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(benchFile) }
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + benchFile,
		"UTF-16":          utf16,
		"CRLF":            replace("\n", "\r\n"),
		"no last newline": strings.TrimSpace(benchFile),
		"letter case":     replace("bench", "Bench", "ECALLEXAMPLE", "ecallexample", "M1", "m1", "gasoline", "Gasoline", "AMR", "amr", "none", "NONE", "file:", "File:", "[ims]", "[IMS]", "cd63cb", "CD63CB"),
		"spaces":          replace(`= "`, `= " `, "\"\n", " \"\n", "ECALL", "ECALL ", "00440152", "00 440152 ", "465b", "46 5b "),
		"lists as text":   replace(`["127.0.0.1:5060"]`, `"127.0.0.1:5060"`, `["gasoline", "electric"]`, `"petrol, electric"`),
		"OP for OPc":      replace(`opc = "cd63cb71954a9f4e48a5994e37a02baf"`, `op = "cdc202d5123e20f62b6d676ac72cb318"`),
	} {
		assert.Equal(t, parse(t, benchFile), parse(t, text), name)
	}
}

func TestPinsInEachForm(t *testing.T) {
	cfg := parse(t, liveFile+`
[pins]
status_lamp = "GPIO23"
crash = { pin = "GPIO27", active = "low", signal = "pulse" }
[pins.sos_button]
pin = "GPIO17"
hold = "2 s"`)
	assert.Equal(t, []pins.Pin{{Name: "GPIO23"}, {Name: "GPIO27", ActiveLow: true}, {Name: "GPIO17"}},
		[]pins.Pin{cfg.Pins.StatusLamp, cfg.Pins.CrashLine, cfg.Pins.Button})
	assert.Equal(t, pins.CrashPulse, cfg.Pins.CrashSignal)
	assert.Equal(t, 2*time.Second, cfg.Pins.Hold)
}

func TestModemFollowsTheModeAndItsSound(t *testing.T) {
	live := parse(t, liveFile+`modem.audio = "ALSA:plughw:1"`+"\nmodem.interface = \"wwan0\"").Modem
	assert.False(t, live.Bench)
	assert.Equal(t, []string{"card", "alsa:plughw:1", "wwan0"}, []string{string(live.Audio), live.AudioCard, live.IMSInterface})

	bench := parse(t, "mode = \"bench\"\nmodem = { port = \"at\", audio = \"pcm\" }").Modem
	assert.True(t, bench.Bench)
	assert.Equal(t, modem.AudioSerial, bench.Audio)
	assert.Equal(t, "/bench/pcm", bench.AudioPort)
}

func TestMistakesAreNamed(t *testing.T) {
	const bench = "mode = \"bench\"\n"
	for text, want := range map[string]string{
		"":                                                       `f: mode: is needed: "bench", or "live" to call real emergency centres`,
		`mode = "lvie"`:                                          `f:1: mode: "lvie" is unknown; did you mean "live"?`,
		`mode = bench`:                                           `in double quotes`,
		`mode = “bench”`:                                         `use straight quotes`,
		`mode = "live"`:                                          "f:1: mode: a live unit needs a way to call",
		bench + bench:                                            "f:2: mode: is set on line 1 already",
		"[ims]\n" + bench:                                        "f:2: ims.mode: unknown key; mode belongs at the top of the file, before any table",
		bench + "[ims]\npcsfc = 1":                               "f:3: ims.pcsfc: unknown key; did you mean ims.pcscf?",
		bench + "vin = 1":                                        "f:2: vin: unknown key; did you mean vehicle.vin?",
		bench + "[vehical]\nvin = 1":                             "f:2: vehical: unknown table; did you mean vehicle?",
		bench + "[gnss]\nxyzzy = 1":                              "f:3: gnss.xyzzy: unknown key; choose from port, baud,",
		bench + "ims = 1":                                        "f:2: ims: is a table",
		bench + `vehicle.vin = "SHORT"`:                          "f:2: vehicle.vin: ",
		bench + "timers.t9 = 3600":                               `f:2: timers.t9: "3600" is not a time of up to 24 hours with its unit`,
		bench + `timers.t2 = "0s"`:                               "f:2: timers.t2: must be more than zero",
		bench + `timers.retention = "14h"`:                       "f:2: timers.retention: is at most 13 hours",
		bench + `ims.pcscf = ["1.2.3:5060"]`:                     `f:2: ims.pcscf: "1.2.3:5060" is not a host and port`,
		bench + `ims.rtp_ports = "5001-5002"`:                    "f:2: ims.rtp_ports: must be a range",
		bench + `ims.codecs = ["EVS"]`:                           `f:2: ims.codecs: EVS needs ims.evs_helper`,
		bench + `ims.soft_sim.imsi = "001010"`:                   "f:2: ims.soft_sim: needs imsi, k, and one of opc and op",
		bench + `ecall.bench_number = "1 1 2"`:                   "f:2: ecall.bench_number: 112 could be an emergency number",
		bench + `ecall.test_number="sip:911@x"`:                  "f:2: ecall.test_number: 911 could be an emergency number",
		bench + `modem.baud = 9600`:                              "f:2: modem.baud: needs modem.port",
		bench + `state_dir = "~/state"`:                          "f:2: state_dir: ~ means nothing here",
		bench + "vehicle = { type = \"O\", msd_version = 2 }":    "f:2: vehicle.type: ",
		bench + "pins = { crash = \"P1\", ignition = \"P1\" }":   "f:2: pins: pin P1 is given to both",
		liveFile + `ims.security = "none"`:                       `f:3: ims.security: "none" is for bench mode only`,
		liveFile + `audio.speaker = "file:heard.wav"`:            "f:3: audio.speaker: a file is for bench mode only",
		liveFile + `ims.soft_sim.imsi = "001010123456789"`:       "f:3: ims.soft_sim.imsi: is for bench mode only",
		liveFile + `ecall.bench_number = "+12025550100"`:         "f:3: ecall.bench_number: is for bench mode only",
		bench + strings.Repeat("# padding\n", maxFileSize):       "f: longer than 262144 bytes",
		bench + "a = " + strings.Repeat("[", maxFileSize/2):      "not valid TOML",
		bench + "a = " + strings.Repeat("{a=", maxFileSize/4):    "not valid TOML",
		bench + "log_level = 1\ngnss.baud = 1\nvehicle.type = 1": "\nf:3: gnss.baud: ",
	} {
		_, err := Parse("f", []byte(text))
		assert.ErrorContains(t, err, want)
	}
}

func TestSecretsAreNeverQuoted(t *testing.T) {
	for _, line := range []string{`ims.soft_sim.k = "465b5ce8b1"`, `ims.soft_sim.k = 465b5ce8b1`, `ims.soft_sim.kk = "465b5ce8b1"`, `modem.pin = "465b5ce8b1"`} {
		_, err := Parse("f", []byte(line))
		require.Error(t, err)
		assert.NotContains(t, err.Error(), "5ce8")
	}
}

func TestLogIsReplayedOnlyOnTheBench(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ivs.toml")
	load := func(text string) (Config, error) {
		require.NoError(t, os.WriteFile(path, []byte(text+`gnss.port = "ivs.toml"`), 0o600))
		return Load(path)
	}
	cfg, err := load("mode = \"bench\"\n")
	require.NoError(t, err)
	assert.True(t, cfg.GNSS.IsLog)
	_, err = load(liveFile)
	assert.ErrorContains(t, err, ":3: gnss.port: is a file")
}

func TestExampleWorksAndTellsTheTruth(t *testing.T) {
	assert.Equal(t, Bench, parse(t, Example()).Mode)
	for _, k := range (&reader{config: defaults()}).keys() {
		r := read("f", []byte(k.name+" = "+k.value), nil)
		for _, p := range r.problems {
			assert.True(t, p.key != k.name || strings.HasPrefix(p.text, "needs "), "%s: %s", k.name, p.text)
		}
		if k.is(isDefault) {
			assert.Equal(t, read("f", nil, nil).config, r.config, k.name)
		}
	}
}

func TestDocsListEveryKey(t *testing.T) {
	const heading = "## Keys\n"
	var table strings.Builder
	table.WriteString(heading + "\n| Key | Default | Meaning |\n|---|---|---|\n")
	for _, k := range (&reader{config: defaults()}).keys() {
		value, doc := "`"+k.value+"`", k.doc
		if !k.is(isDefault) {
			value, doc = "", doc+". Example: "+value
		}
		if k.is(benchOnly) {
			doc = "Bench only. " + doc
		}
		fmt.Fprintf(&table, "| `%s` | %s | %s |\n", k.name, value, doc)
	}
	path := filepath.Join(testenv.Root(), "docs", "config.md")
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	prose, _, _ := strings.Cut(string(page), heading)
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(prose+table.String()), 0o600))
		return
	}
	assert.Equal(t, prose+table.String(), string(page), "run go test ./internal/config -update")
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(benchFile))
	f.Add([]byte(strings.ReplaceAll(Example(), "\n#", "\n")))
	f.Add([]byte(liveFile + `pins = { crash = { pin = "GPIO27" } }`))
	f.Fuzz(func(t *testing.T, data []byte) {
		cfg, err := Parse("f", data)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "f:"), err)
			return
		}
		require.Contains(t, []Mode{Bench, Live}, cfg.Mode)
		require.Equal(t, cfg.Mode == Bench, cfg.Modem.Bench)
	})
}
