// Package interop tests the real binary against programs that we did not write,
// on loopback. docs/ims.md says what each of them checks.
package interop

import (
	"encoding/json"
	"flag"
	"math"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/msd"
	"github.com/ecall/ecall/test/internal/harness"
	"github.com/ecall/ecall/test/testenv"
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "4") // the tests mostly wait; -parallel still overrides it
	harness.Main(m)
}

// drive is a real receiver's log, with its last fix as gpsd reads it.
type drive struct {
	File string
	Fix  struct{ Lat, Lon float64 }
	path string
}

const anyDrive = "ublox-neo-m8l.log"

func loadDrive(t *testing.T, name string) drive {
	expected, err := os.ReadFile(testenv.Shared(t, "vectors", "gnss", "expected.jsonl"))
	require.NoError(t, err)
	for line := range strings.Lines(string(expected)) {
		d := drive{path: testenv.Shared(t, "vectors", "gnss", name)}
		require.NoError(t, json.Unmarshal([]byte(line), &d))
		if d.File == name {
			return d
		}
	}
	require.FailNow(t, "no expected fix", name)
	return drive{}
}

// start starts a unit and waits until it has come to the end of the drive.
func (d drive) start(t *testing.T, config harness.Config) *harness.Unit {
	config.GNSSLog = d.path
	unit := harness.StartUnit(t, config)
	unit.AwaitStatus("the last fix", func(s api.Status) bool {
		return s.Position != nil && math.Hypot(s.Position.Latitude-d.Fix.Lat, s.Position.Longitude-d.Fix.Lon) < 2*tolerance
	})
	return unit
}

// tolerance is in degrees, about 10 cm.
const tolerance = 1e-6

func (d drive) assertPosition(t *testing.T, m msd.Message) {
	t.Helper()
	assert.InDelta(t, d.Fix.Lat, float64(m.Location.Latitude)/msd.Degree, tolerance)
	assert.InDelta(t, d.Fix.Lon, float64(m.Location.Longitude)/msd.Degree, tolerance)
}

// through returns the config of a unit with one P-CSCF.
func through(pcscf netip.AddrPort) harness.Config {
	return harness.Config{PCSCF: []netip.AddrPort{pcscf}}
}

// requests returns the requests of a method among packets, without repeats.
func requests(packets []harness.Packet, method string) []harness.Packet {
	packets = slices.DeleteFunc(slices.Clone(packets), func(p harness.Packet) bool { return p.Get("sip.Method") != method })
	return slices.CompactFunc(packets, func(a, b harness.Packet) bool { return a.Get("sip.Via.branch") == b.Get("sip.Via.branch") })
}

// msds decodes the MSD of each request of a method that has one.
func msds(t *testing.T, packets []harness.Packet, method string) []msd.Message {
	t.Helper()
	var messages []msd.Message
	for _, p := range requests(packets, method) {
		if data := p.MSD(); data != nil {
			m, err := msd.Decode(data)
			require.NoError(t, err)
			messages = append(messages, m)
		}
	}
	return messages
}
