//go:build linux

package ship

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

const module = "github.com/ecall/ecall"

// imports maps each package that a build links to those that it imports.
func imports(t *testing.T, tags string, packages ...string) map[string][]string {
	line := append([]string{"go", "list", "-deps", "-tags", tags, "-f", `{{.ImportPath}} {{join .Imports " "}}`}, packages...)
	all := map[string][]string{}
	for entry := range strings.Lines(harness.Run(t, testenv.Root(), line...)) {
		names := strings.Fields(entry)
		all[names[0]] = names[1:]
	}
	return all
}

func TestThePortablePackagesAreFreeOfNet(t *testing.T) {
	portable := strings.Fields(`./asn1per ./msd ./gnss ./modem ./inband ./ecallsm ./hal ./hal/linux ./api
		./internal/textenc ./internal/wav ./internal/resample ./internal/voice ./internal/pins
		./internal/milenage ./internal/config ./internal/journal ./internal/cli ./internal/incident ./internal/port`)
	for name, imported := range imports(t, "", portable...) {
		assert.NotContains(t, imported, "net", name)
	}
}

func TestTheTinyGoBuildNeedsNothingThatTinyGoLacks(t *testing.T) {
	for name, imported := range imports(t, "tinygo", "./cmd/ivs") {
		for _, lacking := range []string{"net", "os/exec", "os/user"} {
			assert.NotContains(t, imported, lacking, name)
		}
	}
}

func TestTheFirmwareLinksNoSimulator(t *testing.T) {
	for name := range imports(t, "amr", "./cmd/ivs") {
		assert.NotRegexp(t, "^"+module+"/(sim|test|hal/mock)|^testing$|gopacket", name)
	}
}

func TestInternalHoldsOnlyWhatTheFirmwareLinks(t *testing.T) {
	linked := imports(t, "amr", "./cmd/ivs")
	for name := range imports(t, "amr", "./internal/...") {
		if strings.HasPrefix(name, module+"/") {
			assert.Contains(t, linked, name)
		}
	}
}

func TestThePureMachinesTouchNoDevice(t *testing.T) {
	all := imports(t, "", "./ecallsm", "./internal/incident")
	for _, name := range []string{module + "/ecallsm", module + "/internal/incident"} {
		for _, imported := range all[name] {
			assert.NotRegexp(t, "^(os|io|sync|context|log|math/rand|crypto)|/hal", imported, name)
		}
	}
}
