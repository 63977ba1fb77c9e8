package runner

import (
	"go/ast"
	goparser "go/parser"
	"go/token"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/sim/internal/timeline"
)

func TestSlipsOfThePenAreRefused(t *testing.T) {
	for line, want := range map[string]string{
		"never msd via=inbnad":                           `unknown via "inbnad"; did you mean "inband"?`,
		"never msd via!=inbnad":                          `did you mean "inband"?`,
		"never msd via~inbnad":                           `did you mean "inband"?`,
		"never msd via=x*":                               `there are inband, info, invite`,
		"never msd via>1":                                `via is no number`,
		"never msd trusted=ture":                         `did you mean "true"?`,
		"never msd id=one":                               `id is a number`,
		"never msd impact=frnt":                          `did you mean "front"?`,
		"never msd propulsion=gasoline,electirc":         `did you mean "electric"?`,
		"expect no event triggered kind=automtic for 5s": `did you mean "automatic"?`,
		"never event triggered automatic":                `unknown word "automatic"`,
		"never event fault item=modme":                   `did you mean "modem"?`,
		"count 0 sip transport=TPC":                      `did you mean "TCP"?`,
		"never sip <- 2000":                              `unknown name "2000"`,
		"expect sip\nwithout Geolocaton":                 `did you mean "Geolocation"?`,
		"never lost -> INVTE":                            `did you mean "INVITE"?`,
		"never bearer emergency activatd":                `did you mean "activated"?`,
		"never pin radio_mute onn":                       `did you mean "on"?`,
		"never verdict sdp.evz":                          `did you mean "sdp.evs"?`,
		"check status faults!~micropone":                 `did you mean "microphone"?`,
		"check status state!=idel":                       `did you mean "idle"?`,
		"check lamps status!=flashng":                    `did you mean "flashing"?`,
	} {
		_, err := Parse("f", []byte("power on\n"+line))
		assert.ErrorContains(t, err, want, line)
	}
}

func TestWildcardsAndFreeTextAreAllowed(t *testing.T) {
	for _, line := range []string{
		"never msd via=inb* vin=WXYZ id=1* propulsion~gas", "never msd via=* propulsion=*electric", "never event ended reason=anything",
		"never sip <- 4* X-Via=1 Colour=red Call-Id=x", "never verdict sdp.*", "never bearer * lost", "check status faults=modem,sim",
	} {
		_, err := Parse("f", []byte("power on\n"+line))
		assert.NoError(t, err, line)
	}
}

func TestValuesBelongToFields(t *testing.T) {
	for name, s := range namedSubjects() {
		for field := range s.values {
			assert.Contains(t, s.fields, field, name)
		}
	}
}

func TestSubjectsKnowEveryConstant(t *testing.T) {
	event := subjects[timeline.Event]
	for _, c := range []struct {
		folder, typeName string
		known            []string
	}{
		{"api", "EventName", event.texts},
		{"api", "Kind", event.values["kind"].words},
		{"api", "Domain", event.values["domain"].words},
		{"api", "Via", event.values["via"].words},
		{"api", "State", statusSubject.values["state"].words},
		{"ecallsm", "Phase", subjects[timeline.State].texts},
		{"internal/selftest", "", faultItems},
		{"internal/pins", "Role", faultItems},
		{"internal/voice", "Device", faultItems},
		{"sim/vmodem", "BearerChange", subjects[timeline.Bearer].then},
	} {
		declared := stringConstants(t, c.folder, c.typeName)
		assert.NotEmpty(t, declared, c)
		assert.Subset(t, c.known, declared, "%s.%s has a value that scenarios cannot name", c.folder, c.typeName)
	}
}

// stringConstants returns the values of a package's exported constants of a type, or of none.
func stringConstants(t *testing.T, folder, typeName string) (found []string) {
	files, err := filepath.Glob("../../../" + folder + "/*.go")
	require.NoError(t, err)
	for _, name := range files {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := goparser.ParseFile(token.NewFileSet(), name, nil, goparser.SkipObjectResolution)
		require.NoError(t, err)
		for node := range ast.Preorder(file) {
			spec, ok := node.(*ast.ValueSpec)
			if !ok || len(spec.Values) != 1 || !spec.Names[0].IsExported() {
				continue
			}
			declared := ""
			if ident, ok := spec.Type.(*ast.Ident); ok {
				declared = ident.Name
			}
			if literal, ok := spec.Values[0].(*ast.BasicLit); ok && literal.Kind == token.STRING && declared == typeName {
				value, _ := strconv.Unquote(literal.Value)
				found = append(found, value)
			}
		}
	}
	return found
}
