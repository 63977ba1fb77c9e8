package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
)

const (
	busDBC = `BO_ 80 Airbag: 8 X
 SG_ State : 0|3@1+ (1,0) [0|0] "" X
 SG_ Test : 3|1@1+ (1,0) [0|0] "" X
 SG_ Alive : 4|4@1+ (1,0) [0|0] "" X
BO_ 81 Body: 8 X
 SG_ Key : 0|4@1+ (1,0) [0|0] "" X
 SG_ Seat : 4|2@1+ (1,0) [0|0] "" X
 SG_ Rear : 8|2@1+ (1,0) [0|0] "" X
VAL_ 80 State 1 "Front" 2 "Side, left";
VAL_ 81 Key 1 "Off" 4 "Run";
VAL_ 81 Seat 2 "Empty" 3 "Occupied";`

	busFile = `mode = "bench"
[can]
port = "slcan:tty"
dbc = "bus.dbc"
[can.crash]
signal = "Airbag.State"
values = ["Front", "Side, left", 4]
inhibit = "Airbag.Test"
counter = "Airbag.Alive"
[can.signals]
ignition = { signal = "Body.Key", values = ["Run"] }
occupants = [{ signal = "Body.Seat", values = ["Occupied"] }, "Body.Rear"]
[uds]
request_id = 0x7A0
response_id = 0x18DAF110
`
	allRoles = "crash[1 2 4] inhibit[] counter[] ignition[4] occupants[3] occupants[] uds"
)

// readBus returns what is left of the bus's config, and the mistakes.
func readBus(replacements ...string) (left string, r *reader) {
	r = read("/etc/ivs.toml", []byte(strings.NewReplacer(replacements...).Replace(busFile)), map[string][]byte{"bus.dbc": []byte(busDBC)})
	var parts []string
	for _, role := range r.config.CAN.Signals.Roles() {
		parts = append(parts, fmt.Sprint(role.Name, role.Yes))
	}
	if r.config.UDS.Enabled {
		parts = append(parts, "uds")
	}
	return strings.Join(parts, " "), r
}

func TestTheBusInEachForm(t *testing.T) {
	for _, replacements := range [][]string{
		nil,
		{`["Run"]`, `"run"`, `["Occupied"]`, "3", "0x7A0", "1952", "slcan:", "SLCAN: ", "Airbag.State", "airbag.state"},
		{`inhibit = "Airbag.Test"`, `inhibit = { signal = "Airbag.Test" }`, `"Body.Rear"`, `{ Signal = "Body.Rear" }`, "[can]", "[can]\nbitrate = '500 kbit/s'"},
	} {
		left, r := readBus(replacements...)
		require.Empty(t, r.problems)
		assert.Equal(t, allRoles, left)
		assert.Equal(t, "/etc/tty true 500000", fmt.Sprint(r.config.CAN.Port, " ", r.config.CAN.IsSlcan, r.config.CAN.Bitrate))
		assert.Equal(t, UDS{Enabled: true, RequestID: 0x7A0, ResponseID: 0x18DAF110 | hal.CANExtended}, r.config.UDS)
	}
}

func TestAMistakeOnTheBusLeavesOutOnlyItsPart(t *testing.T) {
	without := func(parts string) string { return strings.TrimSpace(strings.Replace(allRoles+" ", parts+" ", "", 1)) }
	for _, c := range []struct{ from, to, mistake, left string }{
		{"Airbag.State", "Airbag.Stat", `:6: can.crash.signal: the DBC file has no signal "Airbag.Stat"; did you mean Airbag.State?`, without("crash[1 2 4]")},
		{`"Front"`, `"Frnt"`, `:7: can.crash.values: Airbag.State has no value "Frnt"; did you mean "Front"?`, strings.Replace(allRoles, "1 ", "", 1)},
		{`"Front", "Side, left", 4`, "9", ":7: can.crash.values: 9 does not fit the 3 bits", without("crash[1 2 4]")},
		{`values = ["Front"`, `value = ["Front"`, ":7: can.crash.value: unknown key", without("crash[1 2 4]")},
		{`["Front", "Side, left", 4]`, "[]", ":7: can.crash.values: takes one or more", without("crash[1 2 4]")},
		{"Airbag.Test", "Test", ":8: can.crash.inhibit.signal: ", without("inhibit[]")},
		{"Airbag.Alive", "Body.Rear", ":9: can.crash.counter: must be in the message", without("counter[]")},
		{`["Run"]`, `["Run", "Strat"]`, ":11: can.signals.ignition.values: ", without("ignition[4]")},
		{`signal = "Body.Key", `, "", ":11: can.signals.ignition.values: needs can.signals.ignition.signal", without("ignition[4]")},
		{"Body.Rear", "Body.Roar", ":12: can.signals.occupants: ", without("occupants[3] occupants[]")},
		{"0x18DAF110", "0x50", ":15: uds.response_id: is the identifier of Airbag.State", without("uds")},
		{"0x18DAF110", "0x7A0", ":15: uds.response_id: is the same", without("uds")},
		{"response_id = 0x18DAF110", "", ":14: uds: needs both", without("uds")},
		{"bus.dbc", "none.dbc", ":4: can.dbc: open /etc/none.dbc", "uds"},
		{`dbc = "bus.dbc"`, "", ":3: can.port: needs can.dbc", "uds"},
		{`port = "slcan:tty"`, "", ":4: can.dbc: needs can.port", ""},
	} {
		left, r := readBus(c.from, c.to)
		_, err := r.result()
		assert.ErrorContains(t, err, c.mistake)
		assert.Equal(t, c.left, left, c.mistake)
	}
}

func TestValuesThatTheBusRefuses(t *testing.T) {
	for _, c := range [][3]string{
		{"slcan:tty", "/dev/ttyACM0", `write a serial adapter as "slcan:PATH"`},
		{"[can]", "[can]\nbitrate = 33333", "is none of 10000, 20000"},
		{`values = ["Occupied"]`, `value = 3`, "a seat has signal and values, but no value"},
		{"0x7A0", `"7A0"`, "write one in hexadecimal as 0x7A0"},
	} {
		_, r := readBus(c[0], c[1])
		_, err := r.result()
		assert.ErrorContains(t, err, c[2])
	}
}

func TestTheDBCFileLiesBesideTheConfig(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "ivs.toml")
	require.NoError(t, os.WriteFile(path, []byte(busFile), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "bus.dbc"), []byte(busDBC), 0o600))
	cfg, err := Load(path)
	require.NoError(t, err)
	assert.Equal(t, []hal.CANID{80, 81}, cfg.CAN.Signals.IDs())
}
