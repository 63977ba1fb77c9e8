package harness

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
)

// What every Config has.
const (
	VIN  = "ECALLEXAMPLE02020"
	IMEI = "004401521234563"
)

// Config describes a unit on a bench with no modem.
type Config struct {
	// Dir holds the config file, the state and the socket. Empty means a new folder.
	Dir   string
	PCSCF []netip.AddrPort
	// Listen is the unit's SIP address. Zero means a free port beside the first P-CSCF.
	Listen netip.AddrPort
	// GNSSLog is replayed at once. Empty means no receiver.
	GNSSLog string
	// IMS is more lines for the [ims] table, and Tables more tables.
	IMS, Tables string
}

// Write fills in what was left empty, writes the file and returns its path.
func (c *Config) Write(t testing.TB) string {
	t.Helper()
	if c.Dir == "" {
		c.Dir = ShortTempDir(t)
	}
	if !c.Listen.IsValid() {
		c.Listen = FreeAddr(t, c.PCSCF[0].Addr())
	}
	pcscfs, err := json.Marshal(c.PCSCF)
	require.NoError(t, err)
	text := fmt.Sprintf(`mode = "bench"
state_dir = "state"
control_socket = "ivs.sock"

[vehicle]
vin = %q
type = "M1"
propulsion = ["gasoline", "electric"]

[ims]
pcscf = %s
listen = %q
imei = %q
%s
%s
`, VIN, pcscfs, c.Listen, IMEI, c.IMS, c.Tables)
	if c.GNSSLog != "" {
		text += fmt.Sprintf("[gnss]\nport = %q\nreplay_speed = 0\n", c.GNSSLog)
	}
	path := filepath.Join(c.Dir, "ivs.toml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// Socket returns the path of the control socket.
func (c *Config) Socket() string { return filepath.Join(c.Dir, "ivs.sock") }

// ShortTempDir is t.TempDir, but leaves out the test's name, since a socket's path has 107 bytes.
func ShortTempDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "ivs")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

// Unit is a running "ivs run".
type Unit struct {
	*Process
	Config Config // as written; StartUnit takes it to start the same unit again

	watch *Process
	seen  int // the events that Expect has gone past
}

// StartUnit starts a unit and "ivs ctl watch", and waits until both are ready.
// The test fails if the unit reports a panic or a data race.
func StartUnit(t testing.TB, config Config) *Unit {
	t.Helper()
	config.Write(t)
	return StartWritten(t, config)
}

// StartWritten is StartUnit for a config that is in its folder already. flags go to "ivs run".
func StartWritten(t testing.TB, config Config, flags ...string) *Unit {
	t.Helper()
	line := append(IVS(t, "run", "--config", filepath.Join(config.Dir, "ivs.toml")), flags...)
	u := &Unit{Process: Start(t, "/", line...), Config: config}
	t.Cleanup(func() { assert.NotRegexp(t, `panic|DATA RACE`, u.Stderr()) })
	u.AwaitOutput("ready")
	u.watch = Start(t, "/", IVS(t, "ctl", "--socket", config.Socket(), "watch", "--json")...)
	u.watch.AwaitOutput("watching")
	return u
}

// Ctl runs an "ivs ctl" command that must succeed, and returns its output.
func (u *Unit) Ctl(args ...string) string {
	u.t.Helper()
	return Run(u.t, "/", IVS(u.t, append([]string{"ctl", "--socket", u.Config.Socket()}, args...)...)...)
}

// Status returns what "ivs ctl status --json" says.
func (u *Unit) Status() (status api.Status) {
	u.t.Helper()
	require.NoError(u.t, json.Unmarshal([]byte(u.Ctl("status", "--json")), &status))
	return status
}

// AwaitStatus waits until the status meets a condition.
func (u *Unit) AwaitStatus(what string, met func(api.Status) bool) {
	u.t.Helper()
	u.Await(what, func() bool { return met(u.Status()) })
}

// Events returns the events so far.
func (u *Unit) Events() []api.Event {
	u.t.Helper()
	var events []api.Event
	for line := range strings.Lines(u.watch.Stdout()) {
		if strings.HasSuffix(line, "\n") {
			var event api.Event
			require.NoError(u.t, json.Unmarshal([]byte(line), &event))
			events = append(events, event)
		}
	}
	return events
}

// Expect waits for events in this order, after those that it has returned
// before and with any others between them. It returns the last.
func (u *Unit) Expect(names ...api.EventName) (last api.Event) {
	u.t.Helper()
	for _, name := range names {
		u.watch.Await("the event "+string(name), func() bool {
			fresh := u.Events()[u.seen:]
			i := slices.IndexFunc(fresh, func(e api.Event) bool { return e.Event == name })
			if i >= 0 {
				last, u.seen = fresh[i], u.seen+i+1
			}
			return i >= 0
		})
	}
	return last
}

// Count returns how many events of a name there have been.
func (u *Unit) Count(name api.EventName) int {
	u.t.Helper()
	return len(slices.DeleteFunc(u.Events(), func(e api.Event) bool { return e.Event != name }))
}
