package replay

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/internal/config"
)

func run(t *testing.T, only, log string) (out, complaints string, err error) {
	cfg, err := config.ParseWithFiles("ivs.toml", []byte(`mode = "bench"
can = { port = "can0", dbc = "bus.dbc", crash = "Airbag.State" }
can.signals = { delta_v_x = "Airbag.X", occupants = "Airbag.Seats", speed = "Wheels.Speed" }`), map[string][]byte{"bus.dbc": []byte(`
BO_ 80 Airbag: 3 X
 SG_ State : 0|8@1+ (1,0) [0|0] "" X
 SG_ X : 8|8@1- (1,0) [0|0] "mph" X
 SG_ Seats : 16|8@1+ (1,0) [0|0] "" X
BO_ 81 Wheels: 1 X
 SG_ Speed : 0|8@1+ (1,0) [0|0] "" X
VAL_ 80 State 0 "None";`)})
	require.NoError(t, err)
	var stdout, stderr strings.Builder
	err = (&Replay{Signals: cfg.CAN.Signals, Interface: only, Out: &stdout, Err: &stderr}).Run(strings.NewReader(log))
	return stdout.String(), stderr.String(), err
}

func TestADrive(t *testing.T) {
	out, complaints, err := run(t, "", `(1700000000.0) can0 050#000002
(1700000000.1) can0 050#010002
(1700000000.2) can0 050#000002
(1700000000.3) can0 050#000002
(1700086400.0) can0 050#01EC02
(1700086400.1) can0 050#01EC02
(1700086400.2) can0 20000040#0000000000000000
(1700086400.3) can0 050#0`)
	require.NoError(t, err)
	assert.Equal(t, `    0.000 s  line 1       occupants 2
    2.400 s  line 4       fault can: the message of Airbag.State (050) does not come
86400.000 s  line 5       the fault clears
86400.100 s  line 6       crash: an automatic eCall; delta-V X -32 km/h
86400.200 s  line 7       fault can: the controller is bus-off

After 6 frames in 86400.200 s:
  crash      Airbag.State = 1: yes
  speed      Wheels.Speed has not been heard (identifier 051)
  delta_v_x  Airbag.X = -20 mph: -32 km/h
  occupants  Airbag.Seats = 2: counts 2

Result: 1 automatic eCall
`, out)
	assert.Equal(t, "line 8: \"050#0\" does not end in up to 8 hexadecimal bytes\n", complaints)
}

func TestSeveralInterfaces(t *testing.T) {
	const log = "can0 050#000000\ncan1 050#010000\ncan1 050#010000\n"
	for only, want := range map[string]string{
		"":     "(?s)Result: 1 automatic eCall.*choose one with --interface",
		"can0": "Result: no call\n<nil>$",
		"can2": "no CAN frame of can2",
	} {
		out, complaints, err := run(t, only, log)
		assert.Regexp(t, want, fmt.Sprint(out, complaints, err), only)
	}
}
