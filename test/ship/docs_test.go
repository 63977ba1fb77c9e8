//go:build linux

package ship

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

// assertAccepted loads a config as ivs does. Running one would open the host's devices.
func assertAccepted(t *testing.T, text string) {
	t.Helper()
	_, err := config.Load(writeFile(t, filepath.Join(t.TempDir(), "ivs.toml"), text))
	assert.NoError(t, err, text)
}

func TestTheConfigsInTheGuidesAreAccepted(t *testing.T) {
	for _, page := range []string{"install.md", "config.md", "raspberry-pi.md"} {
		blocks := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(readFile(t, testenv.Root(), "docs", page), -1)
		require.NotEmpty(t, blocks, page)
		text := ""
		for _, block := range blocks { // a later one adds to the first
			text += block[1]
			assertAccepted(t, text)
		}
	}
}

func TestThePackagesConfigIsAcceptedWithAllThatItSuggests(t *testing.T) {
	text := readFile(t, testenv.Root(), "build", "package", "ivs.toml")
	everything := regexp.MustCompile(`(?m)^# (\w+ = )`).ReplaceAllString(text, "$1")
	require.NotEqual(t, text, everything)
	assertAccepted(t, everything)
}

func TestTheGuideNamesEachModuleThatIsLinked(t *testing.T) {
	guide := readFile(t, testenv.Root(), "docs", "install.md")
	modules := harness.Run(t, testenv.Root(), "go", "list", "-deps", "-tags", "amr", "-f", "{{with .Module}}{{if not .Main}}{{.Path}}{{end}}{{end}}", "./cmd/ivs")
	require.NotEmpty(t, modules)
	for path := range strings.FieldsSeq(modules) {
		name := regexp.MustCompile(`^github\.com/|/v\d+$`).ReplaceAllString(path, "")
		assert.True(t, strings.Contains(guide, "`"+name+"`"), "docs/install.md gives no licence for %s", name)
	}
}
