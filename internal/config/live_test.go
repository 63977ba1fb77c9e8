package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const goodLive = `mode = "live"
state_dir = "kept"

[vehicle]
vin = "ECALLEXAMPLE02020"

[modem]
port = "/dev/ttyAT"

[pins.crash]
pin = "GPIO27"
active = "low"

[timers]
t9 = "2h"
`

// loadLenient reads text, with goodLive as the last good config if remembered.
func loadLenient(t testing.TB, text string, remembered bool) (Lenient, error) {
	folder := t.TempDir()
	path := filepath.Join(folder, "ivs.toml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return LoadLenient(path, func(stateDir string) []byte {
		if remembered && stateDir == filepath.Join(folder, "kept") {
			return []byte(goodLive)
		}
		return nil
	})
}

func spoilt(old, replacement string) string { return strings.Replace(goodLive, old, replacement, 1) }

func TestALiveMistakeCostsOnlyItsKey(t *testing.T) {
	for name, text := range map[string]string{
		"unknown key":         spoilt("[modem]", "colour = 'red'\n[modem]"),
		"unknown table":       spoilt("[modem]", "[radio]\nport = '/dev/null'\n[modem]"),
		"bad value":           goodLive + "t2 = '60'\n",
		"set twice":           goodLive + "t9 = '3h'\n",
		"too long a time":     goodLive + "retention = '20h'\n",
		"one port for two":    goodLive + "[gnss]\nport = '/dev/ttyAT'\n",
		"bad APN":             goodLive + "[ims]\napn = 'a\";+CFUN=0'\n",
		"a hundred mistakes":  spoilt("[vehicle]", strings.Repeat("x = 1\n", 100)+"[vehicle]"),
		"curly quotes":        spoilt(`"/dev/ttyAT"`, "“/dev/ttyAT”"),
		"no quotes":           spoilt(`"live"`, "live"),
		"header left open":    spoilt("[modem]", "[modem"),
		"list left open":      goodLive + "[ims]\ncodecs = ['PCMA',\n",
		"a line of something": spoilt("[modem]", "<<<<<<< ours\n[modem]"),
		"zeros after a cut":   goodLive + "\x00\x00\x00\x00\x00",
	} {
		t.Run(name, func(t *testing.T) {
			cfg, err := loadLenient(t, text, false)
			require.NoError(t, err)
			assert.Error(t, cfg.Mistakes)
			assert.Nil(t, cfg.Text, "it must not become the last good one")
			assert.Equal(t, "ECALLEXAMPLE02020", cfg.Vehicle.VIN.String())
			assert.Equal(t, "/dev/ttyAT", cfg.Modem.Port)
			assert.Empty(t, cfg.GNSS.Port)
			assert.NoError(t, cfg.Modem.Validate())
			assert.Equal(t, []time.Duration{time.Hour, 2 * time.Hour}, []time.Duration{cfg.Rules.T2, cfg.Rules.T9})
		})
	}
}

func TestABadItemLeavesTheRestOfItsList(t *testing.T) {
	cfg, err := loadLenient(t, goodLive+"[ims]\npcscf = ['192.0.2.300', '192.0.2.1']\n", false)
	require.NoError(t, err)
	assert.ErrorContains(t, cfg.Mistakes, "ims.pcscf")
	assert.Len(t, cfg.IMS.PCSCF, 1)
}

func TestTheLastGoodConfigStandsInForWhatIsOfNoUse(t *testing.T) {
	for name, text := range map[string]string{
		"cut short":         goodLive[:strings.Index(goodLive, "EXAMPLE")],
		"no mode line":      spoilt(`mode = "live"`, ""),
		"no way to call":    spoilt("[modem]", "[modme]"),
		"a wire's polarity": spoilt(`active = "low"`, `active = "lo"`),
	} {
		t.Run(name, func(t *testing.T) {
			cfg, err := loadLenient(t, text, true)
			require.NoError(t, err)
			assert.Error(t, cfg.Mistakes)
			assert.True(t, cfg.Mode == Live && cfg.HasCS() && cfg.Pins.CrashLine.ActiveLow)
		})
	}
}

func TestOnlyALiveFileIsForgiven(t *testing.T) {
	bench := spoilt(`"live"`, `"bench"`)
	for name, text := range map[string]string{
		"bench":                            bench + "t2 = '60'\n",
		"broken bench":                     bench + "[ims\n",
		"bench, with a colon":              spoilt(`mode = "live"`, "mode: bench"),
		"bench, in the wrong table":        spoilt(`mode = "live"`, "") + "mode = 'bench'\n",
		"a mode that is neither":           spoilt(`"live"`, `"lvie"`),
		"a bench-only key":                 goodLive + "[ims]\nsecurity = 'none'\n",
		"a bench-only key, and a typo":     goodLive + "t99 = '1h'\n[ecall]\nbench_number = '+12025550100'\n",
		"no mode, and nothing kept for it": "state_dir = 'other'\n[modem]\nport = '/dev/ttyAT'\n",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := loadLenient(t, text, true)
			assert.Error(t, err)
		})
	}
}

func FuzzLenient(f *testing.F) {
	f.Add(goodLive)
	f.Add(spoilt("[modem]", "[modem"))
	f.Fuzz(func(t *testing.T, text string) {
		if cfg, err := loadLenient(t, text, false); err == nil && cfg.Mode == Live {
			require.Contains(t, strings.ToLower(looseText([]byte(text))), "mode", "live by default")
		}
	})
}
