package imscore_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/test/testenv"
)

func TestMistakesInCommandsAreNamed(t *testing.T) {
	for line, cause := range map[string]string{
		"":                           "unknown command",
		"claer":                      "clear",
		"psap":                       "a behaviour is missing",
		"psap silent,,answer":        "a behaviour is missing",
		"psap reject":                "needs a status",
		"psap reject 200":            "from 300 to 699",
		"psap silent 486":            "does not go with",
		"psap after=5":               "such as 90s",
		"psap ring=5s":               "takes no value",
		"psap no-ak":                 "no-ack",
		"callee redirect contact=>":  "angle brackets",
		"registrar cipher=des":       "aes-cbc, aes-gcm, null",
		"operator alack=16":          "from 0 to 15",
		"clear now":                  `unexpected "now"`,
		"notify":                     "needs deactivated",
		"rtp":                        "off, on",
		strings.Repeat("psap ", 1e4): "over",
	} {
		_, err := imscore.ParseCommand(line)
		assert.ErrorContains(t, err, cause)
	}
}

func TestEveryCommandIsDocumented(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "psap.md"))
	require.NoError(t, err)
	for _, c := range imscore.Commands() {
		assert.True(t, strings.Contains(string(page), "| `"+c.Name), c.Name)
	}
}

func FuzzParseCommand(f *testing.F) {
	f.Add("PSAP  silent trying, reject 486 ack")
	f.Add("registrar wrong-mac=2 expires=2m")
	f.Fuzz(func(t *testing.T, line string) {
		if command, err := imscore.ParseCommand(line); err == nil {
			_, err = imscore.ParseCommand(command.String())
			require.NoError(t, err)
		}
	})
}
